// Values that are loaded once, of which only the most recently used are kept.

/** A load that failed is not tried again for this many milliseconds. */
const RETRY_AFTER = 5000;

/**
 * @template T
 * @typedef {object} Entry
 * @property {Promise<T>} promise
 * @property {T} [value]
 * @property {number} [failedAt]
 */

/** @template T */
export class Cache {
  /** @type {Map<number, Entry<T>>} The least recently used comes first. */
  #entries = new Map();
  #most;
  #load;
  #onChange;

  /**
   * @param {number} most
   * @param {(key: number) => Promise<T>} load
   * @param {() => void} onChange Called when a load has ended.
   */
  constructor(most, load, onChange) {
    this.#most = most;
    this.#load = load;
    this.#onChange = onChange;
  }

  /**
   * @param {number} key
   * @returns {Promise<T>}
   */
  get(key) {
    const entry = this.#usable(key) ?? this.#begin(key);
    this.#keep(key, entry);
    return entry.promise;
  }

  /**
   * Like `get`, but what it has to load is not kept. So a long search pushes out nothing that is in sight.
   * @param {number} key
   * @returns {Promise<T>}
   */
  borrow(key) {
    return this.#usable(key)?.promise ?? this.#load(key);
  }

  /**
   * @param {number} key
   * @param {T} value
   */
  put(key, value) {
    this.#keep(key, { promise: Promise.resolve(value), value });
  }

  /**
   * The value, if it is there already.
   * @param {number} key
   * @returns {T | undefined}
   */
  peek(key) {
    return this.#entries.get(key)?.value;
  }

  /**
   * Whether `get` would begin a load.
   * @param {number} key
   * @returns {boolean}
   */
  lacks(key) {
    return !this.#usable(key);
  }

  /**
   * Whether its last load has failed.
   * @param {number} key
   * @returns {boolean}
   */
  hasFailed(key) {
    return this.#entries.get(key)?.failedAt !== undefined;
  }

  /**
   * Loads a value again if it is there. The old one serves meanwhile, and stays if that fails.
   * @param {number} key
   * @returns {Promise<void>}
   */
  async renew(key) {
    const entry = this.#entries.get(key);
    if (entry?.value === undefined) return;
    entry.value = await this.#load(key);
    entry.promise = Promise.resolve(entry.value);
    this.#onChange();
  }

  /** @param {number} key */
  drop(key) {
    this.#entries.delete(key);
  }

  clear() {
    this.#entries.clear();
  }

  /**
   * @param {number} key
   * @param {Entry<T>} entry
   */
  #keep(key, entry) {
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    for (const oldest of this.#entries.keys()) {
      if (this.#entries.size <= this.#most) break;
      this.#entries.delete(oldest);
    }
  }

  /**
   * @param {number} key
   * @returns {Entry<T> | undefined}
   */
  #usable(key) {
    const entry = this.#entries.get(key);
    const mayRetry = entry?.failedAt !== undefined && Date.now() - entry.failedAt > RETRY_AFTER;
    return mayRetry ? undefined : entry;
  }

  /**
   * @param {number} key
   * @returns {Entry<T>}
   */
  #begin(key) {
    /** @type {Entry<T>} */
    const entry = { promise: this.#load(key) };
    entry.promise
      .then(
        (value) => (entry.value = value),
        () => (entry.failedAt = Date.now()),
      )
      .then(this.#onChange);
    return entry;
  }
}

// The stretches of time about which the page knows too little, and why. None of them is "no footage".

/**
 * The frames are destroyed, they or their list could not be read, or their headers have no place for motion.
 * @typedef {"lost" | "unreadable" | "unjudged"} Cause
 */

/** @typedef {import("./hour.js").Stretch & { cause: Cause }} Blank */

/**
 * @typedef {object} Missing What no script of an hour tells of.
 * @property {Blank[]} blanks
 * @property {{ lost: number, unreadable: number }} undated How many files of unknown time there are.
 */

/** @type {Cause[]} In the order in which they are painted over each other. */
export const CAUSES = ["unjudged", "lost", "unreadable"];

/**
 * @param {import("./data.js").BlanksData} data
 * @param {number} start What its times count from.
 * @returns {Blank[]}
 */
export function blanksOf(data, start) {
  return CAUSES.flatMap((cause) =>
    (data[cause] ?? []).map(([first, last]) => ({
      first: start + first,
      last: start + last,
      cause,
    })),
  );
}

/**
 * @param {import("./data.js").MissingData} data
 * @returns {Missing}
 */
export function missingOf(data) {
  const unreadable = data.undated_unreadable ?? 0;
  return { blanks: blanksOf(data, 0), undated: { lost: data.undated - unreadable, unreadable } };
}

/**
 * Why frames are missing anywhere from `first` to `last`, if they are. What may come back is named first.
 * @param {Blank[]} blanks
 * @param {import("./hour.js").Stretch} stretch
 * @returns {"lost" | "unreadable" | undefined}
 */
export function causeWithin(blanks, { first, last }) {
  const causes = blanks
    .filter((one) => one.first <= last && one.last >= first)
    .map(({ cause }) => cause);
  return /** @type {const} */ (["unreadable", "lost"]).find((cause) => causes.includes(cause));
}

/**
 * Why the `last` frame up to `time` is not the picture of that moment, if a loss has begun behind it.
 * @param {Blank[]} blanks
 * @param {import("./hour.js").Frame | undefined} last
 * @param {number} time
 * @returns {"lost" | "unreadable" | undefined}
 */
export function causeBehind(blanks, last, time) {
  const behind = blanks.filter(({ first }) => first > (last?.time ?? -Infinity));
  return causeWithin(behind, { first: time, last: time });
}

// Tells clicks, drags and pinches apart, for mouse, pen and fingers alike.

/** @typedef {{ x: number, y: number }} Point In the window. */

/**
 * @typedef {object} Drag
 * @property {(to: Point, from: Point) => void} move `from` is where the last move ended.
 * @property {() => void} [end]
 */

/**
 * @typedef {object} Gestures
 * @property {(at: Point) => void} click
 * @property {(start: PointerEvent) => Drag | undefined} drag
 * @property {(factor: number, at: Point) => void} pinch
 */

/** A press that moves less than this many pixels is a click. */
const SLACK = 4;

/** @type {(event: MouseEvent) => Point} */
export const pointOf = (event) => ({ x: event.clientX, y: event.clientY });

/** @type {(a: Point, b: Point) => number} */
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/**
 * @param {HTMLElement} element
 * @param {Gestures} gestures
 */
export function onGestures(element, gestures) {
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  /** @type {PointerEvent | undefined} A press that may still become a click. */
  let press;
  /** @type {Point | undefined} Where that press has ended. */
  let released;
  /** @type {Drag | undefined} */
  let drag;

  const endDrag = () => {
    drag?.end?.();
    drag = undefined;
  };

  element.addEventListener("pointerdown", (event) => {
    released = undefined;
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pointOf(event));
    press = pointers.size === 1 ? event : undefined;
    endDrag();
  });

  element.addEventListener("pointermove", (event) => {
    const from = pointers.get(event.pointerId);
    const to = pointOf(event);
    if (!from || (press && distance(pointOf(press), to) < SLACK)) return;
    if (press) drag = gestures.drag(press);
    press = undefined;
    pointers.delete(event.pointerId);
    const [other] = pointers.values();
    pointers.set(event.pointerId, to);
    if (!other) return drag?.move(to, from);
    const middle = { x: (to.x + other.x) / 2, y: (to.y + other.y) / 2 };
    gestures.pinch(distance(to, other) / Math.max(distance(from, other), 1), middle);
  });

  /** @param {PointerEvent} event */
  const release = (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (press && event.type === "pointerup") released = pointOf(event);
    press = undefined;
    endDrag();
  };
  element.addEventListener("pointerup", release);
  element.addEventListener("pointercancel", release);
  // A browser aims a finger's `click` only after `pointerup`. If the layout changed in between, it would hit something else.
  element.addEventListener("click", () => {
    if (released) gestures.click(released);
    released = undefined;
  });
}

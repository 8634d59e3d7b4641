// What the tests on a damaged archive share. tests/it/viewer/browser.rs runs them in a folder with `archive`, `mnt`
// and `out`. All is on 2020-06-11, from 14:00 UTC.
//
// gate: a frame every two seconds for an hour, of which those from 14:20 to 14:50 are destroyed. It has motion from
//   14:05:00 to 14:05:30, and trigger 1 at 14:10:00 alone.
// yard: a frame every ten seconds from 14:00:03 for an hour, with motion at 14:07:03. The `.sdj` of its next hour is gone.
// shed: a frame every two minutes for an hour, with motion at 14:30:00 alone. Its next hour has no motion data.
// lane, pond, roof: a frame a minute for an hour.

export const at = (clock) => `#t=2020-06-11T${clock}Z`;
export const moment = (clock) => `2020-06-11 ${clock}.000`;
export const DAY = "range=2020-06-11T00:00Z/2020-06-12T00:00Z";
export const LOST = "The footage of this moment is lost";
export const UNREADABLE = "The footage of this moment could not be read";

/** Answers "When did it change?" for a thing that is gone from `change` on, and returns the moments it was asked about. */
export async function halve(viewer, change) {
  const asked = [];
  await viewer.settled();
  while (/^\d.* are left\./.test(await viewer.page.textContent("#question"))) {
    asked.push(await viewer.moment());
    await viewer.press(asked.at(-1) < moment(change) ? "y" : "j");
    await viewer.settled();
  }
  return asked;
}

/** Says that the thing is there at the first of these times, and gone at the second. */
export async function bound(viewer, there, gone) {
  for (const [clock, key] of [
    [there, "y"],
    [gone, "j"],
  ]) {
    await viewer.type("g", clock);
    await viewer.settled();
    await viewer.press(key);
  }
}

// What the tests of events share. tests/it/viewer/browser.rs runs them in a folder with `archive`, `mnt` and
// `out`. `gate` and `yard` each have a frame every five minutes in the week from 2020-06-08, and random bursts
// of motion and triggers, some across hours and days. `shed` has an hour of old headers on 2020-06-09 from
// 10:00, a lost hour from 12:00, and a quiet frame at 14:00.

import { execFileSync } from "node:child_process";

export const WEEK = "range=2020-06-08T00:00Z/2020-06-15T00:00Z";

/** What `sdjfs events` says, newest first. */
export function command(options) {
  const words = ["events", "archive", "--format=jsonl", ...options.split(" ").filter(Boolean)];
  const lines = execFileSync("sdjfs", words, { encoding: "utf8", stdio: "pipe" }).split("\n");
  const rows = lines.filter(Boolean).map((line) => JSON.parse(line));
  return rows.sort((a, b) => a.from.localeCompare(b.from)).reverse();
}

export const asCard = ({ camera, from, triggers, path }) => [
  camera,
  from.slice(0, 19).replace("T", " "),
  triggers.length > 0 ? `trigger ${triggers.join(", ")}` : "",
  path,
];

export const cardsOf = ({ page }) =>
  page.$$eval(".card", (all) =>
    all.map((card) => [
      ...[".camera", "time", ".badge"].map((part) => card.querySelector(part).textContent),
      card.querySelector("img")?.getAttribute("src"),
    ]),
  );

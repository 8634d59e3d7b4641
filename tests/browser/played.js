// Usage: played.js ROOT
// Prints the path of each frame in the data of the page in ROOT. It needs no browser.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Frames } from "../../src/viewer/page/hour.js";
import { DAY, HOUR, readingOf } from "../../src/viewer/page/time.js";

const load = (name) => {
  const script = readFileSync(`${process.argv[2]}/index_files/${name}.js`, "ascii");
  return JSON.parse(/^sdjfs\((.*)\);$/m.exec(script)[1]);
};

const urlsOf = (frames) => Array.from(frames.times, (_, position) => frames.at(position).url);

for (const { key, path } of load("cameras").cameras) {
  for (const day of load(`${key}/days`)) {
    const folder = `${key}/${readingOf(day * DAY).date}`;
    for (const { first } of load(`${folder}/hours`)) {
      const hour = Math.floor(first / HOUR);
      const stem = `${folder}/${readingOf(first).clock.slice(0, 2)}`;
      const frames = new Frames(path, hour, load(stem));
      const urls = urlsOf(frames);
      assert.deepEqual(urlsOf(new Frames(path, hour, load(`${stem}-times`))), urls);
      assert.equal(load(`${stem}-overview`).runs.length > 0, urls.length > 0);
      assert(frames.times.every((time) => Math.floor(time / HOUR) === hour));
      for (const url of urls) console.log(decodeURIComponent(url));
    }
  }
}

import assert from "node:assert/strict";
import { test } from "node:test";
import { Cache } from "./cache.js";

test("it keeps only the most recently used", async () => {
  const cache = new Cache(
    2,
    async (key) => key * 10,
    () => {},
  );
  for (const key of [1, 2, 1, 3]) await cache.get(key);
  assert.deepEqual(
    [1, 2, 3].map((key) => cache.peek(key)),
    [10, undefined, 30],
  );
});

test("a failure is remembered for a while, and a failed renewal keeps the value", async (t) => {
  t.mock.timers.enable({ apis: ["Date"] });
  const answers = [undefined, "first", undefined];
  const cache = new Cache(
    1,
    async () => answers.shift() ?? assert.fail(),
    () => {},
  );
  await assert.rejects(cache.get(0));
  await assert.rejects(cache.get(0));
  t.mock.timers.tick(6000);
  assert.equal(await cache.get(0), "first");
  await assert.rejects(cache.renew(0));
  assert.equal(await cache.get(0), "first");
});

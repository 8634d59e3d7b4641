import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { cameraWord } from "./shell.js";

test("bash reads back the bytes of a camera's name", () => {
  for (const path of ["yard/shed", "it%27s%20%24%28x%29%21%5C", "T%C3%BCr", "T%FCr%0A1%27"]) {
    const printed = execFileSync("bash", ["-c", `printf %s ${cameraWord(path)}`]);
    assert.deepEqual(printed, Buffer.from(unescape(path), "latin1"));
  }
  assert.deepEqual(["", "T%C3%BCr"].map(cameraWord), [".", "'Tür'"]);
});

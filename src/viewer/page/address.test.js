import assert from "node:assert/strict";
import { test } from "node:test";
import { fragmentOf, parseAddress } from "./address.js";
import { parseCells } from "./cells.js";

test("an address reads back", () => {
  const address = {
    time: "2020-06-11T19:30:00+05:30",
    cameras: ["", "a%2Cb%26c/%E9"],
    large: "",
    region: parseCells("f5:c2, p8"),
    regionCamera: "a%2Cb%26c/%E9",
  };
  assert.equal(address.region.text, "C2:F5,P8");
  assert.deepEqual(parseAddress(fragmentOf(address)), address);
});

test("a name is the same however it is escaped", () => {
  const { cameras } = parseAddress("#cameras=T%c3%bcr 1,Tür%201,%54ür 1,100%");
  assert.deepEqual(cameras, [...Array(3).fill("T%C3%BCr%201"), "100%25"]);
});

test("cells are numbered as the recorder's bits are", () => {
  assert.equal(parseCells("A1,B2:C2,P8").bits, 1n | (3n << 17n) | (1n << 127n));
  for (const wrong of ["", "Q1", "A9", "A1:", "A1,"]) assert.equal(parseCells(wrong), undefined);
});

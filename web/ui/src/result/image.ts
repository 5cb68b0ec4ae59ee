import { range } from "d3-array";
import type { Schemas } from "../api";

/** The rows of a picture that the API sends as base64, one byte a cell. */
export function rowsOf({ levels, rows, columns }: Schemas["Image"]): Uint8Array[] {
  const cells = Uint8Array.from(atob(levels), (character) => character.charCodeAt(0));
  return range(rows).map((row) => cells.subarray(row * columns, (row + 1) * columns));
}

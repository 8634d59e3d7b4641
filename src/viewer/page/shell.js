// Words of a command that is safe to paste into a shell. `cli/shell.rs` quotes the others in the same way.

/**
 * The name of a camera as `--camera` takes it.
 * @param {string} path Its path as a URL, in which every byte is data.
 * @returns {string}
 */
export function cameraWord(path) {
  if (!path.includes("%")) return path || ".";
  const text = decoded(path);
  if (text !== undefined && /^[\p{L}\p{N} -~]*$/u.test(text)) {
    return `'${text.replaceAll("'", "'\\''")}'`;
  }
  /** @type {(escape: string, digits: string) => string} */
  const octal = (_, digits) => `\\${parseInt(digits, 16).toString(8).padStart(3, "0")}`;
  return `$'${path.replace(/%(..)/g, octal)}'`;
}

/**
 * @param {string} path
 * @returns {string | undefined} Its text, unless its bytes are not UTF-8.
 */
function decoded(path) {
  try {
    return decodeURIComponent(path);
  } catch {
    return undefined;
  }
}

/** Which UTF-16 a text file is in, if any. Without a byte-order mark, it shows by the zero byte in its first character. */
export function utf16EncodingOf([first, second]: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : undefined;
}

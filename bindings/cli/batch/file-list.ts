// A list of inputs, as `find` or a person writes it.
import { fileURLToPath } from 'node:url';
import { utf16EncodingOf } from '../../../codec-core/text.js';
import { readWhole } from '../../../containers/sources/open-source.js';
import { fromSystemPath, systemPath } from '../../../containers/sources/system-path.node.js';
import { statsOf } from './files.js';

const NUL = 0;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
/** Spaces, byte-order marks where lists were joined, and the like. */
const EDGES = /^[\s\p{Cf}\p{Cc}]+|(?<![\s\p{Cf}\p{Cc}])[\s\p{Cf}\p{Cc}]+$/gu;
const QUOTED = /^["'\u201c\u2018](.*)["'\u201d\u2019]$/u;

/** A list of short names with a NUL after each begins like UTF-16, but does not go on so. */
function asUtf8(bytes: Buffer): Buffer {
  const utf16 = utf16EncodingOf(bytes);
  const isMarked = bytes[0] >= 0xfe;
  const zeroIndex = utf16 === 'utf-16le' ? 3 : 2;
  const isUtf16 = utf16 && (isMarked || (bytes.length % 2 === 0 && bytes[zeroIndex] === NUL));
  return isUtf16 ? Buffer.from(new TextDecoder(utf16).decode(bytes)) : bytes;
}

function* split(bytes: Buffer, separators: readonly number[]): Generator<string> {
  for (let start = 0, end = 0; start < bytes.length; start = ++end) {
    while (end < bytes.length && !separators.includes(bytes[end])) end++;
    if (end > start) yield fromSystemPath(bytes.subarray(start, end));
  }
}

/** What else a name may stand for, after an editor, a file manager or another system has had it. */
function* spellingsOf(name: string): Generator<string> {
  const bytes = systemPath(name);
  const decoded = typeof bytes === 'string' ? bytes : new TextDecoder('windows-1252').decode(bytes);
  for (const text of [name, decoded, decoded.replaceAll('\\', '/')])
    yield* [text, text.normalize('NFC'), text.normalize('NFD')];
  if (/^file:\/\/\//.test(name) && URL.canParse(name) && !/%2f/i.test(name)) yield fileURLToPath(name);
}

/** A line that names a file as it stands is taken so. Undefined for a blank line or a comment. */
function inputOf(line: string): string | undefined {
  if (statsOf(line)) return line;
  const name = line.replace(EDGES, '').replace(QUOTED, '$1');
  if (name === '') return undefined;
  for (const spelling of spellingsOf(name)) if (statsOf(spelling)) return spelling;
  return name.startsWith('#') ? undefined : name;
}

/** `-` is standard input. The result can be gone through any number of times. */
export async function readFileList(path: string): Promise<Iterable<string>> {
  const read = await readWhole(path === '-' ? process.stdin : path, 'indexBytes', 'The list');
  const bytes = asUtf8(Buffer.from(read.buffer, read.byteOffset, read.length));
  return {
    *[Symbol.iterator]() {
      if (bytes.includes(NUL)) return yield* split(bytes, [NUL]);
      for (const line of split(bytes, [LINE_FEED, CARRIAGE_RETURN])) {
        const input = inputOf(line);
        if (input !== undefined) yield input;
      }
    },
  };
}

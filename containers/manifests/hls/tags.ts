// A playlist's lines as tags, RFC 8216, section 4. Only the package's tokeniser is used: its `Parser` drops the keys of
// DRM systems, so that their segments would pass for clear, and writes to any property that a `GROUP-ID` names.
import { ParseStream } from 'm3u8-parser';
import { damaged, printable } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ManifestText } from '../fetcher.js';

interface StatedRange {
  readonly length?: number;
  readonly offset?: number;
}

export interface Entry extends StatedRange {
  readonly type: string;
  readonly tagType?: string;
  /** A tag that the tokeniser does not know, without its `#EXT`. */
  readonly data?: string;
  readonly uri?: string;
  readonly duration?: number;
  readonly number?: number;
  readonly playlistType?: string;
  readonly byterange?: StatedRange;
  readonly attributes?: Attributes;
}

export type Attributes = Readonly<Partial<Record<Uppercase<string>, string>>>;
export type Variables = ReadonlyMap<string, string>;

const USED_TAGS =
  /^#EXT(INF|-X-(TARGETDURATION|MEDIA|PLAYLIST-TYPE|BYTERANGE|MAP|STREAM-INF|ENDLIST|DISCONTINUITY|KEY|DEFINE|GAP))/;
const LINE_SUBJECT = 'The length of a line of the playlist';

/** The tokeniser is slow on long runs of spaces, fails on a last comma, and garbles an IV with under 32 digits. */
function tidy(tag: string): string {
  return tag
    .replace(/\s+/g, ' ')
    .replace(/ ?,$/, '')
    .replace(/([:,] ?)IV=0x/i, '$1IV-DIGITS=');
}

function substitute(line: string, variables: Variables): string {
  let length = line.length;
  return line.replace(/\{\$([\w-]+)\}/g, (_, name: string) => {
    const value = variables.get(name);
    if (value === undefined)
      throw damaged(`The playlist uses the variable ${printable(name)}, which it does not define`);
    length += value.length;
    checkLimit('manifestLineBytes', length, LINE_SUBJECT);
    return value;
  });
}

/** Calls `take` with each URI and each tag that matters, and returns the variables that `EXT-X-DEFINE` set. */
export function readTags({ text, url }: ManifestText, imported: Variables, take: (entry: Entry) => void): Variables {
  if (!text.trimStart().startsWith('#EXTM3U')) throw damaged('A playlist does not begin with #EXTM3U');
  const variables = new Map<string, string>();
  const define = ({ NAME, VALUE, IMPORT, QUERYPARAM }: Attributes): void => {
    const value = VALUE ?? (IMPORT ? imported.get(IMPORT) : new URL(url).searchParams.get(QUERYPARAM ?? ''));
    if (typeof value === 'string') variables.set(NAME ?? IMPORT ?? QUERYPARAM ?? '', value);
  };
  const entries: Entry[] = [];
  const tokeniser = new ParseStream();
  tokeniser.on('data', (entry) => entries.push(entry));

  let characterCount = 0;
  for (const [untrimmed] of text.matchAll(/[^\r\n]+/g)) {
    const stated = untrimmed.trim();
    const isTag = stated.startsWith('#');
    if (isTag && !USED_TAGS.test(stated)) continue;
    checkLimit('manifestLineBytes', stated.length, LINE_SUBJECT);
    const line = variables.size > 0 && !stated.startsWith('#EXTINF') ? substitute(stated, variables) : stated;
    characterCount += line.length;
    checkLimit('manifestBytes', characterCount, "The playlist's size with its variables");
    try {
      tokeniser.push(isTag ? tidy(line) : line);
    } catch {
      throw damaged(`The playlist has a malformed ${/^#[A-Z-]{0,32}/.exec(line)} tag`);
    }
    for (const entry of entries.splice(0)) {
      if (entry.tagType === 'define') define(entry.attributes ?? {});
      else take(entry);
    }
  }
  return variables;
}

import { readdirSync } from 'node:fs';
import { extname, join, sep } from 'node:path';
import { fileFailure } from '../../../containers/sources/file-source.node.js';
import { fromSystemPath, systemPath } from '../../../containers/sources/system-path.node.js';
import type { Entry } from './entries.js';
import { fileIdentity, identityOf, statsOf } from './files.js';

/** Those that Decant refuses are among them, so that a batch says what it has left out. */
const MEDIA_EXTENSIONS = new Set(
  `3g2 3ga 3gp 3gpp aac ac3 adts aif aifc aiff amr ape asf au avi awb bwf caf cmfa dff divx dsf dts eac3 ec3 f4a f4v flac flv
   latm loas m1a m2a m2p m2t m2ts m4a m4b m4p m4r m4v mka mkv mlp mod mov mp1 mp2 mp3 mp4 mpa mpc mpeg mpg mpga mts mxf nist oga
   ogg ogm ogv ogx opus qt ra rf64 rm snd sph spx thd tod ts tta vob w64 wav wave weba webm wma wmv wv`.split(/\s+/),
);
/** They count only where the caller says what such files hold. */
const HEADERLESS_EXTENSIONS = new Set('al alaw g722 gsm mulaw pcm raw s16 sln sw ul ulaw'.split(' '));
const MANIFEST_EXTENSIONS = new Set(['m3u8', 'mpd']);
/** macOS keeps a file's attributes under its name with this in front, on disks of other systems. */
const APPLE_DOUBLE_PREFIX = '._';

export interface WalkSettings {
  /** A folder to leave out. */
  readonly output?: string;
  readonly rawInput?: object;
  readonly manifest?: boolean;
}

function extensionsFor({ rawInput, manifest }: WalkSettings): ReadonlySet<string> {
  if (manifest) return MANIFEST_EXTENSIONS;
  return rawInput ? HEADERLESS_EXTENSIONS : MEDIA_EXTENSIONS;
}

/** The media files under a folder, in the order of their names' bytes. Links are followed, but not in a circle. */
export function walk(root: string, settings: WalkSettings): Generator<Entry> {
  const extensions = extensionsFor(settings);
  function* under(folder: string, relativeFolder: string, barred: readonly (string | undefined)[]): Generator<Entry> {
    let names: string[];
    try {
      names = readdirSync(systemPath(folder), 'latin1').sort();
    } catch (thrown) {
      yield { input: folder, failure: fileFailure(`Cannot read the folder ${JSON.stringify(folder)}`, thrown) };
      return;
    }
    for (const nameBytes of names) {
      const name = fromSystemPath(Buffer.from(nameBytes, 'latin1'));
      // `join` would resolve a `..` without regard to links, and drop the `./` before a name like `-`.
      const input = folder.endsWith(sep) ? folder + name : folder + sep + name;
      const stats = statsOf(input);
      if (stats?.isDirectory()) {
        const identity = identityOf(stats);
        if (!barred.includes(identity)) yield* under(input, join(relativeFolder, name), [...barred, identity]);
        continue;
      }
      const isMedia = extensions.has(extname(name).slice(1).toLowerCase()) && !name.startsWith(APPLE_DOUBLE_PREFIX);
      if (isMedia && (!stats || stats.isFile())) yield { input, relativeFolder };
    }
  }
  return under(root, '', [fileIdentity(root), settings.output && fileIdentity(settings.output)]);
}

// Whole files that were put end to end, as speech servers send them and as `cat` leaves them.
import type { ByteReader } from '../byte-reader.js';
import type { Container, Track } from '../container.js';
import { JoinedReader } from './joined-reader.js';
import { type FileOpener, Parts } from './parts.js';

/** The container, with tracks that go on into any files that follow it. */
export async function withJoinedFiles(
  container: Container,
  reader: ByteReader,
  openFile: FileOpener,
): Promise<Container> {
  const parts = new Parts({ byteOffset: 0, container }, openFile, reader.seekable);
  const next = reader.seekable ? await parts.after(parts.first, reader, 0) : undefined;
  const tracks = container.tracks.map((track, trackIndex): Track => {
    const joined = { parts, trackIndex, lengths: new WeakMap() };
    const open: Track['open'] = (cursor, warn, options) => new JoinedReader(cursor, joined, warn, options);
    if (typeof next !== 'object') return { ...track, open };
    const frameCount = track.frameCount && Math.round((track.frameCount * (reader.size ?? 0)) / next.byteOffset);
    return { ...track, frameCount, frameCountIsExact: false, open };
  });
  return { ...container, tracks };
}

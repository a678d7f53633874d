import { constants, createReadStream, openSync, type Stats } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { ByteSource } from './byte-source.js';
import { iterableChunks, streamSource } from './stream-source.js';
import { systemPath } from './system-path.node.js';

const STANDARD_INPUT_PATHS = ['/dev/stdin', '/dev/fd/0'];

/** Opens what is not a regular file: a FIFO, a device or standard input. */
export async function openPipe(path: string, stats: Stats): Promise<ByteSource> {
  return streamSource(iterableChunks(openStream(path, stats)));
}

function openStream(path: string, stats: Stats): Readable {
  // Standard input may be a socket, which cannot be opened by name.
  if (STANDARD_INPUT_PATHS.includes(path)) return process.stdin;
  // A blocking read of a silent pipe cannot be cancelled and keeps the process alive, so poll where FIFOs allow it.
  if (stats.isFIFO() && process.platform === 'linux') {
    return new Socket({ fd: openSync(systemPath(path), constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  }
  return createReadStream(systemPath(path));
}

import { fstatSync, ftruncateSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { fileFailure } from '../../containers/sources/file-source.node.js';
import { writeFully } from './file-output.node.js';
import type { Output } from './output.js';

interface NodeStream extends Writable {
  readonly fd?: unknown;
  /** Only an HTTP response has it. */
  readonly headersSent?: boolean;
}

function rewriteStart(fd: number, bytes: Uint8Array, writtenBytes: number): boolean {
  const stats = fstatSync(fd);
  if (!stats.isFile() || stats.size !== writtenBytes) return false;
  writeFully(fd, bytes, 0);
  // If the file was opened for appending, the bytes went to its end and not to its start.
  if (fstatSync(fd).size === writtenBytes) return true;
  ftruncateSync(fd, writtenBytes);
  return false;
}

/** The stream is ended or destroyed, unless it is the process's own, or a response that can still be an error page. */
export function nodeStreamOutput(stream: NodeStream): Output {
  const isStandard = stream.fd === 1 || stream.fd === 2;
  let writtenBytes = 0;
  let failure: Error | undefined;
  let failCall: ((error: Error) => void) | undefined;
  const fail = (error = new Error('it was closed')): void => {
    failure ??= error;
    failCall?.(failure);
  };
  const onClose = (): void => fail();
  const call = (start: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise((resolve, reject) => {
      failCall = (error) => reject(fileFailure('Cannot write the output', error));
      if (failure) failCall(failure);
      else start((error) => (error ? fail(error) : resolve()));
    });
  const release = (): void => {
    // A stream may emit its error after the callback that got it.
    if (!failure) stream.off('error', fail).off('close', onClose);
  };
  stream.on('error', fail).on('close', onClose);
  return {
    write(bytes) {
      writtenBytes += bytes.length;
      // A stream with no file behind it may keep what it is given.
      return call((done) => stream.write(typeof stream.fd === 'number' ? bytes : Buffer.from(bytes), done));
    },
    rewriteStart: (bytes) => typeof stream.fd === 'number' && rewriteStart(stream.fd, bytes, writtenBytes),
    commit: () => (isStandard ? release() : call((done) => stream.end(done))),
    discard(reason) {
      if (isStandard || stream.headersSent === false) release();
      else if (!stream.writableFinished) stream.destroy(reason instanceof Error ? reason : undefined);
    },
  };
}

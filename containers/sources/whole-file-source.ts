import type { ByteSource } from './byte-source.js';
import { bodySizeOf, isRadio, isSlice, versionsDiffer } from './http.js';
import { FileHead, RemoteFile } from './remote-file.js';
import type { Resource } from './resource.js';
import type { Attempt } from './retrier.js';
import { streamSource } from './stream-source.js';
import { Body, type ReceivedBytes, Transfer, transferChunks } from './transfer.js';

/**
 * A file that came in one answer, as a stream. After a drop it goes on only if the server sends the rest as a range
 * after all, as a cache does once it is filled. `askedBytes` is the length of the range that the server ignored.
 */
export function wholeFileSource(first: Response, resource: Resource, askedBytes: number | undefined): ByteSource {
  const { failures } = resource;
  const size = bodySizeOf(first);
  const file = size === undefined ? undefined : new RemoteFile(resource, size, first.headers);
  const head = new FileHead(failures);
  const transfer = new Transfer(resource.requester.retries, new Body(first, failures), true);
  let position = 0;
  /** Whether the first answer ended just where the range would have, so that it may have been a slice. */
  let isInDoubt = false;

  function requestWhole(attempt: Attempt): Promise<Body> {
    return resource.request(attempt, {}, (response) => {
      const isSame =
        (size ?? bodySizeOf(response)) === bodySizeOf(response) && !isSlice(response) && !isRadio(response);
      if (!isSame || versionsDiffer(first.headers, response.headers)) throw failures.changed();
      return new Body(response, failures);
    });
  }

  async function connect(attempt: Attempt, maxRangeBytes: number): Promise<Body> {
    if (position === 0 || (isInDoubt && position === askedBytes)) return requestWhole(attempt);
    const body = await file?.request(attempt, { start: position, end: Math.min(position + maxRangeBytes, file.size) });
    if (body?.position === position) return body;
    body?.cancel();
    throw failures.final(`the connection dropped at byte ${position}, and the server cannot resume`);
  }

  function take(chunk: ReceivedBytes): boolean {
    head.check(chunk);
    return chunk.byteOffset + chunk.bytes.length > position;
  }

  async function read(): Promise<Uint8Array | undefined> {
    if (position === size && !transfer.body?.isOpen) return undefined;
    const chunk = await transfer.read({ wantedOffset: position, connect, take });
    if (chunk) {
      const bytes = chunk.bytes.subarray(position - chunk.byteOffset);
      position += bytes.length;
      return bytes;
    }
    if (position !== askedBytes || isInDoubt) return undefined;
    isInDoubt = true;
    transfer.body?.cancel();
    return read();
  }

  return streamSource(transferChunks(transfer, read), size);
}

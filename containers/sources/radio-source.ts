import { DecantError } from '../../codec-core/errors.js';
import type { ByteSource, SourceTitle } from './byte-source.js';
import { isHttp, isRadio } from './http.js';
import { Failures } from './http-failures.js';
import { IcyStripper, type IcyTitle } from './icy.js';
import type { NetworkOptions } from './network-options.js';
import { Requester } from './requester.js';
import { Resource } from './resource.js';
import type { Attempt } from './retrier.js';
import { streamSource } from './stream-source.js';
import { Body, Transfer, transferChunks } from './transfer.js';

/** If nobody takes the titles, the oldest go. */
const MAX_TITLES = 256;

/** The caller may abort its own `fetch`, which is no drop. `fetch` reports a drop as a `TypeError`. */
class CallersFailures extends Failures {
  override network(thrown: unknown): DecantError {
    const failure = super.network(thrown);
    return failure.cause instanceof TypeError
      ? failure
      : new DecantError('IO', failure.message, { cause: failure.cause });
  }
}

/** A live stream without its metadata. It is rejoined when it drops or stalls, and the new bytes simply follow. */
export function radioSource(first: Response, resource: Resource, isCallers = false): ByteSource {
  const { failures } = resource;
  const wantsTitles = first.headers.has('icy-metaint');
  const firstBody = new Body(first, isCallers ? new CallersFailures(first.url) : failures);
  const transfer = new Transfer(resource.requester.retries, firstBody);
  const titles: SourceTitle[] = [];
  let stripper = new IcyStripper(first.headers);
  let lastTitle = '';
  let position = 0;

  function connect(attempt: Attempt): Promise<Body> {
    return resource.request(attempt, { wantsTitles }, (response) => {
      if (!isRadio(response)) throw failures.final('the connection dropped, and the URL no longer gives a station');
      stripper = new IcyStripper(response.headers);
      return new Body(response, failures);
    });
  }

  function addTitle(title: IcyTitle, audioBytes: number): void {
    if (title.title === lastTitle) return;
    lastTitle = title.title;
    if (titles.push({ byteOffset: position + audioBytes, ...title }) > MAX_TITLES) titles.shift();
  }

  async function read(): Promise<Uint8Array | undefined> {
    const chunk = await transfer.read({ wantedOffset: 0, connect, take: () => true });
    if (!chunk) return undefined;
    const audio = stripper.strip(chunk.bytes, addTitle);
    position += audio.length;
    return audio;
  }

  return { ...streamSource(transferChunks(transfer, read)), titles };
}

/** A station that the caller has fetched. It is rejoined at the response's URL. */
export function givenRadioSource(response: Response, options: NetworkOptions): ByteSource {
  const { url, redirected } = response;
  // After a redirect, nothing tells which origin the headers were meant for.
  const requester = new Requester({ ...options, retries: isHttp(url) ? options.retries : 0 }, redirected ? '' : url);
  return radioSource(response, new Resource(requester, url), true);
}

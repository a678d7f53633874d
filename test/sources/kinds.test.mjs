import { execFileSync, spawn } from 'node:child_process';
import { createReadStream, truncateSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { runInNewContext } from 'node:vm';
import { decode, decodeStream, probe } from 'decant-audio';
import { describe, expect, test, vi } from 'vitest';
import { serve } from '../support/server.mjs';
import { wavHeader } from '../support/wav-builder.mjs';
import { failure, noiseClip, openFileCount, piecesOf, SAMPLE_RATE, scratchFolder } from './clip.mjs';

const clip = noiseClip(4);
const { bytes } = clip;
const folder = scratchFolder();
const path = join(folder, 'a clip.wav');
writeFileSync(path, bytes);
const onWindows = process.platform === 'win32';

async function* reusingOneBuffer() {
  const buffer = new Uint8Array(777);
  for (const piece of piecesOf(bytes, buffer.length)) {
    buffer.set(piece);
    yield buffer.subarray(0, piece.length);
    buffer.fill(0);
  }
}

async function* asArrayBuffersWithEmptyOnes() {
  for (const piece of piecesOf(bytes, 5001)) yield* [new ArrayBuffer(0), piece.slice().buffer];
}

describe.each(
  Object.entries({
    'a Uint8Array': () => bytes,
    'part of a Buffer': () => Buffer.concat([Buffer.alloc(3), bytes, Buffer.alloc(5)]).subarray(3, -5),
    'an ArrayBuffer': () => bytes.slice().buffer,
    'bytes of another realm': () => runInNewContext('Uint8Array.from(bytes).buffer', { bytes }),
    'a Blob': () => new Blob([...piecesOf(bytes, 100_001)]),
    'a Response': () => new Response(bytes),
    'a cloned Response': () => new Response(bytes).clone(),
    'a path': () => path,
    'a file: URL': () => pathToFileURL(path),
    'a data: URL': () => new URL(`data:audio/wav;base64,${Buffer.from(bytes).toString('base64')}`),
    'a web stream': () => new Blob([bytes]).stream(),
    'a Node stream': () => createReadStream(path, { highWaterMark: 1001 }),
    'a generator that reuses its buffer': reusingOneBuffer,
    'a generator of ArrayBuffers, some empty': asArrayBuffersWithEmptyOnes,
  }),
)('%s', (_, makeSource) => {
  test('decodes whole', async () => clip.expectIn(await decode(makeSource())));
  test('decodes a range', async () => clip.expectIn(await decode(makeSource(), { start: 2, end: 2.5 }), 2, 2.5));
});

describe('wrong sources', () => {
  test.each([[undefined], [null], [7], [{}], [[1, 2]], [new Float32Array(4)]])('%o is INVALID_VAL', async (source) => {
    await expect(decode(source)).rejects.toMatchObject(failure('INVALID_VAL', /source must be/));
  });

  test('a promise is told to be awaited', async () => {
    await expect(decode(Promise.resolve(bytes))).rejects.toMatchObject(failure('INVALID_VAL', /await/));
  });

  test('a stream of text, a locked stream and a used Response are INVALID_VAL', async () => {
    await expect(decode(Readable.from(['RIFF']))).rejects.toMatchObject(failure('INVALID_VAL', /must give bytes/));
    const locked = new Blob([bytes]).stream();
    locked.getReader();
    await expect(decode(locked)).rejects.toMatchObject(failure('INVALID_VAL', /locked/));
    const used = new Response(bytes);
    await used.arrayBuffer();
    await expect(decode(used)).rejects.toMatchObject(failure('INVALID_VAL', /already been read/));
  });
});

describe('paths', () => {
  test('a missing file and a directory are one clear line each', async () => {
    const missing = failure('IO', /^Cannot read ".*no\\nfile": no such file or directory$/);
    await expect(decode(join(folder, 'no\nfile'))).rejects.toMatchObject(missing);
    await expect(decode(folder)).rejects.toMatchObject(failure('IO', /is a directory$/));
  });

  test('a string is never fetched', async () => {
    const server = await serve(bytes);
    await expect(decode(server.url.href)).rejects.toMatchObject(failure('IO', /new URL/));
    expect(server.requests).toEqual([]);
    await server.close();
  });

  test('a file that shrinks while it is read is a failure, not an end', async () => {
    const shrinking = join(folder, 'shrinking.wav');
    const frameCount = 2 ** 25;
    writeFileSync(shrinking, wavHeader({ sampleRate: SAMPLE_RATE, channelCount: 1, frameCount, bits: 16 }));
    truncateSync(shrinking, 2 * frameCount);
    const read = async () => {
      for await (const _ of decodeStream(shrinking)) truncateSync(shrinking, 1000);
    };
    await expect(read()).rejects.toMatchObject(failure('IO', /became shorter/));
  });

  test.skipIf(onWindows)('a FIFO is read as a stream', async () => {
    const fifo = join(folder, 'fifo');
    execFileSync('mkfifo', [fifo]);
    const [audio] = await Promise.all([decode(fifo), writeFile(fifo, bytes)]);
    clip.expectIn(audio);
  });

  test.skipIf(onWindows)('/dev/stdin is read as a stream', async () => {
    const program = "import { decode } from 'decant-audio'; console.log((await decode('/dev/stdin')).frameCount);";
    const child = spawn(process.execPath, ['--input-type=module', '-e', program], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    child.stdin.end(bytes);
    expect(Number(await text(child.stdout))).toBe(4 * SAMPLE_RATE);
  });

  test.skipIf(onWindows)('files are closed after success, failure and leaving early', async () => {
    const junk = join(folder, 'junk');
    writeFileSync(junk, 'This is no audio.');
    await decode(path);
    const before = openFileCount();
    for (let round = 0; round < 20; round++) {
      await probe(path);
      await expect(decode(junk)).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
      for await (const _ of decodeStream(path)) break;
    }
    expect(openFileCount() - before).toBeLessThan(10);
  });
});

describe('streams', () => {
  test('a failure in mid-stream is IO and keeps its cause', async () => {
    const cause = new Error('the cable was pulled');
    async function* failing() {
      yield bytes.subarray(0, 100_000);
      throw cause;
    }
    await expect(decode(failing())).rejects.toMatchObject({ ...failure('IO', /cable was pulled/), cause });
  });

  test('a Node stream that fails before its first read is IO', async () => {
    await expect(decode(createReadStream(join(folder, 'missing')))).rejects.toMatchObject(failure('IO', /ENOENT/));
  });

  /** Each gives the start of the clip and then stalls. */
  const stalling = {
    'web stream': (released) =>
      new ReadableStream({ start: (stream) => stream.enqueue(bytes.slice(0, 200_000)), cancel: released }),
    'Node stream': (released) => {
      const stream = new PassThrough().on('close', released);
      stream.write(bytes.subarray(0, 200_000));
      return stream;
    },
    iterator: (released) => {
      const results = [{ value: bytes.subarray(0, 200_000) }];
      return {
        [Symbol.asyncIterator]: () => ({ next: () => results.shift() ?? new Promise(() => {}), return: released }),
      };
    },
  };

  describe.each(Object.entries(stalling))('a stalled %s', (_, makeSource) => {
    test('is released by an abort, which rejects with its reason', async () => {
      const released = vi.fn();
      const signal = AbortSignal.timeout(200);
      expect(await decode(makeSource(released), { signal }).catch((error) => error)).toBe(signal.reason);
      await vi.waitFor(() => expect(released).toHaveBeenCalledOnce());
    });

    test('gives what it has, and is released by leaving the loop', async () => {
      const released = vi.fn();
      for await (const _ of decodeStream(makeSource(released))) break;
      await vi.waitFor(() => expect(released).toHaveBeenCalledOnce());
    });
  });
});

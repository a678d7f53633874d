import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { AudioCodec, configureWorkers, decode, decodeStream, registerDecoder } from 'decant-audio';
import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { demux, fill, play, playOnce, until } from '../support/codec.mjs';
import { maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { ROOT, runProgram, scratchFolder } from '../support/process.mjs';
import { Command, TOY, toyPacket } from '../support/toy-decoder.mjs';

registerDecoder(TOY);
const CONFIG = { sampleRate: 8000, channelCount: 1 };
const MP3 = fixture('mpeg/cbr.mp3');
const GOOD_PACKETS = [toyPacket(Command.decode, [1, 2])];
const GOOD_BYTES = Uint8Array.of(1, 0, 2, 0);

afterEach(() => configureWorkers({ maxThreads: undefined, workerUrl: undefined, watchdogMs: undefined }));

function toyCodec() {
  const codec = AudioCodec.createByName('toy');
  onTestFinished(() => codec.destroy());
  codec.configure(CONFIG);
  return codec;
}

async function expectRecovery(codec) {
  expect([codec.state, codec.isValid()]).toEqual(['error', false]);
  await codec.reset();
  codec.configure(CONFIG);
  expect((await play(codec, GOOD_PACKETS)).bytes).toEqual(GOOD_BYTES);
}

describe('faults', () => {
  test('a trap takes down its own codec alone', async () => {
    configureWorkers({ maxThreads: 1 });
    const [victim, neighbour] = [toyCodec(), toyCodec()];
    await neighbour.prepare();
    await expect(play(victim, [toyPacket(Command.trap)])).rejects.toMatchObject({ code: 'SERVICE_DIED', errno: 7 });
    expect((await play(neighbour, GOOD_PACKETS)).bytes).toEqual(GOOD_BYTES);
    await expectRecovery(victim);
  });

  test.each([
    ['exits', Command.exit, /exited/],
    ['spins for ever', Command.spin, /did not answer/],
  ])('when a worker %s, all its codecs are told, and the pool heals', async (_, command, message) => {
    configureWorkers({ maxThreads: 1, watchdogMs: 3000 });
    const [victim, idle] = [toyCodec(), toyCodec()];
    await idle.prepare();
    await expect(play(victim, [toyPacket(command)])).rejects.toMatchObject({
      code: 'SERVICE_DIED',
      message: expect.stringMatching(message),
    });
    configureWorkers({ watchdogMs: undefined });
    await expectRecovery(victim);
    await expectRecovery(idle);
  });

  test('an extraction whose worker dies in mid-stream rejects, and one on another worker finishes', async () => {
    configureWorkers({ maxThreads: 2 });
    const long = repeated(fixtureBytes('mpeg/no-header.mp3'), 200);
    const [doomed, spared] = [0, 1].map(() => decodeStream(long, { threads: 1 }));
    await doomed.next();
    let { frameCount } = (await spared.next()).value;
    // With one session on each worker, the next goes to the first.
    await expect(play(toyCodec(), [toyPacket(Command.exit)])).rejects.toMatchObject({ code: 'SERVICE_DIED' });
    const drain = async () => {
      for await (const _ of doomed);
    };
    await expect(drain()).rejects.toMatchObject({ code: 'SERVICE_DIED' });
    for await (const chunk of spared) frameCount += chunk.frameCount;
    expect(frameCount).toBe(200 * fixture('mpeg/no-header.mp3').frameCount);
  });

  test('a worker script that does not load fails each use, until the setting is mended', async () => {
    configureWorkers({ workerUrl: pathToFileURL(join(scratchFolder(), 'missing.js')) });
    const codec = toyCodec();
    await expect(codec.start()).rejects.toMatchObject({ code: 'SERVICE_DIED' });
    await expect(decode(MP3.path, { threads: 1 })).rejects.toMatchObject({ code: 'SERVICE_DIED' });
    configureWorkers({ workerUrl: pathToFileURL(join(ROOT, 'dist/workers/entry.js')).href });
    await expectRecovery(codec);
  });

  test("a user's decoder that does not load says so", async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'empty.mjs'), 'export {};');
    for (const [name, message] of [
      ['missing', /could not be loaded/],
      ['empty', /createDecoder/],
    ]) {
      registerDecoder({ name, mime: 'audio/mpeg', moduleUrl: pathToFileURL(join(folder, `${name}.mjs`)) });
      await expect(decode(MP3.path, { decoder: name })).rejects.toThrow(message);
    }
    expect(() => registerDecoder({ ...TOY, name: 'relative', moduleUrl: './toy.js' })).toThrow(/absolute/);
    expect(() => registerDecoder(TOY)).toThrow(/already/);
  });
});

describe('sharing', () => {
  test.each(['mpeg/cbr.mp3', 'aac/he-v2.aac', 'ogg/stereo.opus', 'ogg/stereo.ogg', 'amr/wb.amr', 'pcm/ima4.aifc'])(
    'a decoder that is reused keeps nothing of %s',
    async (name) => {
      configureWorkers({ maxThreads: 1 });
      const { path } = fixture(name);
      const first = await streamSamples(path, { threads: 1 });
      await streamSamples(path, { threads: 1, start: 0.2, end: 0.3 });
      expect(maxDifference(await streamSamples(path, { threads: 1 }), first)).toBe(0);
    },
  );

  test.each([0, 1, 2])('many codecs on %i threads each get their own PCM', async (maxThreads) => {
    configureWorkers({ maxThreads });
    const streams = await Promise.all(['mpeg/cbr.mp3', 'ogg/stereo.opus'].map((name) => demux(fixtureBytes(name))));
    const run = ({ track, packets }) => playOnce(track.mime, track.format, packets);
    const alone = [await run(streams[0]), await run(streams[1])];
    const together = await Promise.all(Array.from({ length: 16 }, (_, index) => run(streams[index % 2])));
    for (const [index, { bytes }] of together.entries()) expect(Buffer.compare(bytes, alone[index % 2].bytes)).toBe(0);
  });

  test('an endless stream does not starve another on its thread', async () => {
    configureWorkers({ maxThreads: 1 });
    const hog = toyCodec();
    let outputCount = 0;
    hog.registerCallback({
      onNeedInputBuffer(index, buffer) {
        fill(buffer, GOOD_PACKETS[0]);
        hog.pushInputBuffer(index);
      },
      onNewOutputBuffer(index) {
        outputCount++;
        hog.freeOutputBuffer(index);
      },
      onStreamChanged() {},
      onError() {},
    });
    await hog.start();
    await until(() => outputCount > 1000);
    expect((await play(toyCodec(), GOOD_PACKETS)).bytes).toEqual(GOOD_BYTES);
  });
});

describe('the process', () => {
  const path = JSON.stringify(MP3.path);

  test('stays alive for a busy worker, and exits past an idle one and a codec that was never destroyed', async () => {
    const result = await runProgram(`
      import { AudioCodec, decode } from 'decant-audio';
      const codec = AudioCodec.createByMime('audio/mpeg');
      codec.configure({ sampleRate: 44100, channelCount: 2 });
      codec.start().then(() => decode(${path}, { threads: 2 })).then(({ frameCount }) => console.log(frameCount));
    `);
    expect(result).toMatchObject({ status: 0, stderr: '', stdout: `${MP3.frameCount}` });
  });

  test('can decode from inside a worker of its own', async () => {
    const script = join(scratchFolder(), 'caller.mjs');
    writeFileSync(
      script,
      `import { decode } from ${JSON.stringify(pathToFileURL(join(ROOT, 'dist/bindings/index.js')))};
       console.log((await decode(${path}, { threads: 1 })).frameCount);`,
    );
    const result = await runProgram(`
      import { Worker } from 'node:worker_threads';
      new Worker(${JSON.stringify(script)}, { execArgv: [] });
    `);
    expect(result).toMatchObject({ status: 0, stderr: '', stdout: `${MP3.frameCount}` });
  });

  test('starts no worker on import or for a short input, and does for many', async () => {
    const result = await runProgram(`
      let workerCount = 0;
      process.on('worker', () => workerCount++);
      const { decode } = await import('decant-audio');
      await decode(${path});
      console.log(workerCount);
      for (let count = 0; count < 50; count++) await decode(${path});
      console.log(workerCount);
    `);
    expect(result).toMatchObject({ status: 0, stderr: '', stdout: '0\n1' });
  });
});

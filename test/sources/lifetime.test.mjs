// What the garbage collector may take, and what it must not.
import { expect, test } from 'vitest';
import { fixture } from '../support/fixtures.mjs';
import { runProgram } from '../support/process.mjs';

const PRELUDE = `
  import { readFileSync } from 'node:fs';
  import { setTimeout } from 'node:timers/promises';
  import { decodeStream, openAudio, openDemuxer } from 'decant-audio';
  const bytes = Buffer.concat(new Array(300).fill(readFileSync(${JSON.stringify(fixture('mpeg/no-header.mp3').path)})));
  let closeCount = 0;
  const source = { size: bytes.length, read: async (at, count) => bytes.subarray(at, at + count), close: () => closeCount++ };
  async function collect() {
    for (let round = 0; round < 5; round++) await setTimeout(10).then(() => gc());
  }`;

async function outputOf(code) {
  const { status, stdout, stderr } = await runProgram(PRELUDE + code, ['--expose-gc']);
  expect([status, stderr]).toEqual([0, '']);
  return stdout;
}

test.each(['openDemuxer', 'openAudio'])('what %s gave is freed, though its callbacks refer to it', async (open) => {
  const code = `
    async function use(end) {
      const controller = new AbortController();
      const opened = await ${open}(source, { signal: controller.signal, onWarning: () => opened });
      controller.signal.addEventListener('abort', () => opened);
      await end(opened, controller);
      return new WeakRef(opened);
    }
    const ends = [(opened) => opened.close(), (_, controller) => controller.abort(), () => {}];
    const references = await Promise.all(ends.map(use));
    await collect();
    console.log(references.map((reference) => reference.deref() === undefined).join(), closeCount);`;
  expect(await outputOf(code)).toBe('true,true,true 3');
});

test('a file that is dropped stays open for as long as it is read', async () => {
  const code = `
    const chunks = await openAudio(source).then((file) => decodeStream(file));
    let frameCount = (await chunks.next()).value.frameCount;
    await collect();
    console.log(closeCount);
    for await (const chunk of chunks) frameCount += chunk.frameCount;
    console.log(frameCount);`;
  expect(await outputOf(code)).toBe(`0\n${300 * fixture('mpeg/no-header.mp3').frameCount}`);
});

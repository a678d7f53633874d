// Damaged files, through every way of reading one.
import assert from 'node:assert/strict';
import { decode, decodeStream, openAudio, openDemuxer, probe } from 'decant-audio';
import { inChunks } from '../../support/extraction.mjs';
import { floatsOf, openProgram, pump } from '../../support/roads.mjs';
import { damagedFile } from '../corpus.mjs';
import { checkFinite, checkMessage, checkNumbers, MAX_CASE_SAMPLES } from '../verdicts.mjs';

/** Damage can take away the track or the range that a case asks for. */
const blamedArguments = /^There is no track|^start, .* is after the end/;

const secondsOf = (sample) => sample.frameCount / sample.sampleRate;
const asStream = (bytes, random) => inChunks(bytes, () => random.size(8192));
const asAnySource = (bytes, random) => (random.oneIn(3) ? asStream(bytes, random) : bytes);

export function optionsFor(sample, random) {
  return {
    ...sample.options,
    gapless: !random.oneIn(8),
    strict: random.oneIn(16),
    exactSeek: !random.oneIn(4),
    onMetadata: random.oneIn(4) ? ({ time }) => checkNumbers(time, "A title's time") : undefined,
    onWarning({ message, time }) {
      checkMessage(message);
      checkNumbers(time, "A warning's time");
    },
  };
}

/** Returns the number of frames, unless there are too many to wait for. */
export async function listen(source, options) {
  let [frameCount, sampleCount] = [0, 0];
  for await (const chunk of decodeStream(source, options)) {
    assert.equal(chunk.data.length, chunk.frameCount * chunk.channelCount, 'A chunk has the wrong length');
    checkNumbers(chunk, 'A chunk');
    checkFinite(chunk.data);
    frameCount += chunk.frameCount;
    sampleCount += chunk.data.length;
    if (sampleCount > MAX_CASE_SAMPLES) return undefined;
  }
  return frameCount;
}

async function whole(bytes, sample, random) {
  const options = optionsFor(sample, random);
  if ((await listen(bytes, options)) === undefined || !random.oneIn(3)) return;
  const { channelData, frameCount } = await decode(bytes, options);
  for (const channel of channelData) {
    assert.equal(channel.length, frameCount, 'A channel has the wrong length');
    checkFinite(channel);
  }
}

async function range(bytes, sample, random) {
  const start = random.fraction() * secondsOf(sample) * (random.oneIn(10) ? 1000 : 1);
  const end = random.oneIn(2) ? start + random.fraction() / 2 : undefined;
  const shape = random.oneIn(4) && { sampleRate: random.pick([8000, 44_100, 48_000]), channelCount: random.size(6) };
  const edits = random.oneIn(2) && {
    timeline: random.pick(['track', 'container', 'container']),
    speed: random.pick([1, 1, 0.25, 1.5, 4]),
    pickChannels: random.pick([undefined, [0], [0, 0, 0]]),
    chunkFrames: random.pick([undefined, 160, 4097]),
  };
  await listen(asAnySource(bytes, random), { ...optionsFor(sample, random), start, end, ...shape, ...edits });
}

async function stream(bytes, sample, random) {
  await listen(asStream(bytes, random), optionsFor(sample, random));
}

async function probing(bytes, _, random) {
  checkNumbers(await probe(asAnySource(bytes, random)), 'The result');
}

async function seeks(bytes, sample, random) {
  const demuxer = await openDemuxer(bytes, optionsFor(sample, random));
  try {
    for (let left = random.size(6); left > 0; left--) {
      await demuxer.seek(random.fraction() * secondsOf(sample) * random.pick([0, 1, 1, 1, 2, 1e6]));
      let wantedCount = random.size(200);
      for await (const { pts, frameCount, skipFrames } of demuxer.packets()) {
        assert.ok(Number.isFinite(pts), `pts is ${pts}`);
        checkNumbers({ frameCount, skipFrames }, 'A packet');
        if (--wantedCount === 0) break;
      }
    }
  } finally {
    await demuxer.close();
  }
}

async function openFile(bytes, sample, random) {
  const file = await openAudio(bytes);
  try {
    checkNumbers(file.tracks, 'The tracks');
    const reads = Array.from({ length: random.size(4) }, () => {
      const start = random.fraction() * secondsOf(sample);
      return listen(file, { ...optionsFor(sample, random), start, end: start + 0.2 });
    });
    await Promise.allSettled(reads);
    await Promise.all(reads);
  } finally {
    await file.close();
  }
}

async function shortestProgram(bytes, sample, random) {
  const output = random.oneIn(2) && {
    sampleRate: 48_000,
    channelCount: random.size(3),
    chunkFrames: 100 * random.size(50),
  };
  const program = await openProgram(bytes, { ...sample.options, ...output });
  try {
    if (random.oneIn(2)) await program.demuxer.seek(random.fraction() * secondsOf(sample));
    const outcome = await pump(program, MAX_CASE_SAMPLES * Float32Array.BYTES_PER_ELEMENT);
    checkFinite(floatsOf(outcome));
    for (const { pts } of outcome.outputs) assert.ok(Number.isFinite(pts), `pts is ${pts}`);
    if (outcome.error) throw outcome.error;
  } finally {
    await program.close();
  }
}

const onDamagedFile = (read) => ({
  blamedArguments,
  run: (random, sample, keep) => read(keep(damagedFile(sample, random)), sample, random),
});

export const FILE_TARGETS = {
  whole: onDamagedFile(whole),
  range: onDamagedFile(range),
  stream: onDamagedFile(stream),
  probe: onDamagedFile(probing),
  seeks: onDamagedFile(seeks),
  'open-file': onDamagedFile(openFile),
  // A codec calls a damaged header a wrong configuration. The buffers and the output settings are never wrong.
  program: {
    ...onDamagedFile(shortestProgram),
    blamedArguments: /^(?!output|chunkFrames|attr|skipFrames|tag|The caller)/,
  },
};

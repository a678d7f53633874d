// A dataset job: many short clips to 16 kHz mono, and the memory of a very long batch.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { decode } from 'decant-audio';
import { snrDb } from '../test/support/signals.mjs';
import { run, runMeasured } from './measure.mjs';

const CLIP_COUNT = 2000;
const FILES_PER_FOLDER = 1000;
/** The two resamplers differ near the top of the band. */
const MIN_SNR_DB = 25;

const decantBatch = (from, to) => [
  ...[process.execPath, 'dist/node/decant.cjs', 'decode', from, '-o', to],
  ...['--rate', '16000', '--channels', '1', '--skip-existing'],
];

/** Runs `measure` with a folder that has so many copies of a file, and one for outputs. */
async function withCopies(path, count, measure) {
  const root = fs.mkdtempSync(join(tmpdir(), 'decant-bench-'));
  try {
    for (let index = 0; index < count; index++) {
      const folder = join(root, 'in', `${Math.floor(index / FILES_PER_FOLDER)}`);
      if (index % FILES_PER_FOLDER === 0) fs.mkdirSync(folder, { recursive: true });
      fs.copyFileSync(path, join(folder, `${index}${extname(path)}`));
    }
    return await measure(join(root, 'in'), join(root, 'out'));
  } finally {
    fs.rmSync(root, { recursive: true });
  }
}

function checkCount(folder, count) {
  const found = fs.readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.wav')).length;
  if (found !== count) throw new Error(`${folder} has ${found} outputs, not ${count}`);
}

function secondsOf(command) {
  const startMs = performance.now();
  run(command);
  return (performance.now() - startMs) / 1000;
}

export async function* batchRows({ pathOf }) {
  yield await withCopies(pathOf('short.mp3'), CLIP_COUNT, async (from, to) => {
    const decant = secondsOf(decantBatch(from, to));
    const script =
      'find "$1" -name "*.mp3" -print0 | xargs -0 -P2 -I{} ffmpeg -nostdin -v error -i {} -ar 16000 -ac 1 {}.wav';
    const ffmpeg = secondsOf(['sh', '-c', script, 'sh', from]);
    for (const folder of [from, to]) checkCount(folder, CLIP_COUNT);
    const [ours, theirs] = await Promise.all(
      [join(to, '0/7.wav'), join(from, '0/7.mp3.wav')].map((path) => decode(path)),
    );
    const isSame =
      ours.frameCount === theirs.frameCount && snrDb(ours.channelData[0], theirs.channelData[0]) >= MIN_SNR_DB;
    if (!isSame) throw new Error("The batch's output differs from FFmpeg's");
    return {
      Clips: CLIP_COUNT,
      'Decant, s': decant.toFixed(1),
      'xargs -P2 ffmpeg, s': ffmpeg.toFixed(1),
      'Time ratio': (decant / ffmpeg).toFixed(3),
    };
  });
}

export async function* batchMemoryRows({ pathOf }) {
  for (const count of [10_000, 100_000]) {
    yield await withCopies(pathOf('tiny.mp3'), count, (from, to) => {
      const [decoding, resuming] = [0, 1].map(() => runMeasured(decantBatch(from, to)));
      checkCount(to, count);
      return {
        Inputs: count,
        'Decoding, MB': Math.round(decoding.peakMb),
        'Skipping all, MB': Math.round(resuming.peakMb),
      };
    });
  }
}

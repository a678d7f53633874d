// Each section measures one thing, and gives a title and the rows of a table.
import { closeSync, fstatSync, mkdtempSync, openSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { decode, probe } from 'decant-audio';
import { openManifest } from 'decant-audio/streaming';
import { serve } from '../test/support/server.mjs';
import { snrDb } from '../test/support/signals.mjs';
import { aacRows } from './aac.mjs';
import { batchMemoryRows, batchRows } from './batch.mjs';
import { changeRows } from './change.mjs';
import { HOUR_FILES, KEYS, SECONDS } from './inputs.mjs';
import { kernelRows } from './kernels.mjs';
import { checkOutline, median, outline, race, run, runCase, runMeasured, startContender } from './measure.mjs';

const MIN_SNR_DB = 60;
const MUSIC_BYTES_PER_SECOND = 44_100 * 2 * Float32Array.BYTES_PER_ELEMENT;

const MEMORY_FILES = [
  ['music.flac', 'tenfold.flac'],
  ['music.mp3', 'tenfold.mp3'],
  ['music-aac.m4a', 'tenfold.m4a'],
];

/** FFmpeg has AMR and Opus decoders of its own, whose waveforms differ from the reference decoders'. AC-3 has dither. */
const DIFFERS_FROM_FFMPEG = ['AC-3', 'AMR-NB', 'Opus'];

const PEERS = {
  FLAC: ['@audio/decode', '@wasm-audio-decoders/flac'],
  APE: [],
  Opus: ['@audio/decode', 'ogg-opus-decoder'],
  MP3: ['@audio/decode', 'mpg123-decoder'],
  Vorbis: ['@audio/decode', '@wasm-audio-decoders/ogg-vorbis'],
};

const decantCommand = (path, ...flags) => [
  ...[process.execPath, 'dist/node/decant.cjs', 'decode', path, '-o', '-', '--raw', '--format', 'f32', ...flags],
];
const ffmpegCommand = (path, ...flags) => ['ffmpeg', '-v', 'error', '-i', path, ...flags, '-f', 'f32le', '-'];
const floatsOf = (command) => new Float32Array(new Uint8Array(run(command, 'pipe').stdout).buffer);
const realTime = (ms) => Math.round((SECONDS * 1000) / ms);
const round = (value, decimals = 0) => Number(value.toFixed(decimals));

async function outlineOf(samples, path) {
  const [{ sampleRate, channelCount }] = (await probe(path)).tracks;
  return outline(samples, sampleRate, channelCount);
}

async function* command({ formats, runCount }) {
  for (const [format, path] of formats) {
    const commands = {
      all: decantCommand(path),
      one: decantCommand(path, '--threads', '1'),
      ffmpeg: ffmpegCommand(path),
    };
    const expected = floatsOf(commands.ffmpeg);
    for (const samples of [commands.all, commands.one].map(floatsOf)) {
      checkOutline(format, await outlineOf(samples, path), await outlineOf(expected, path));
      const isClose = DIFFERS_FROM_FFMPEG.includes(format) || snrDb(expected, samples) >= MIN_SNR_DB;
      if (!isClose) throw new Error(`${format} differs from FFmpeg's output`);
    }
    const ms = await race(
      Object.fromEntries(Object.entries(commands).map(([name, words]) => [name, () => run(words)])),
      runCount,
    );
    yield {
      Format: format,
      'Decant, x real time': realTime(ms.all),
      'On one thread': realTime(ms.one),
      'FFmpeg, x real time': realTime(ms.ffmpeg),
      'Time ratio': round(ms.all / ms.ffmpeg, 2),
      'Decant, MB': round(runMeasured(commands.all).peakMb),
      'FFmpeg, MB': round(runMeasured(commands.ffmpeg).peakMb),
    };
  }
}

/** The bytes that a command writes, for output that is too long to hold. */
const outputBytes = (words) => Number(run(['sh', '-c', '"$@" | wc -c', 'sh', ...words], 'pipe').stdout);

async function* lengths({ pathOf, runCount }) {
  const cases = [
    ['Three seconds of MP3', 'short.mp3'],
    ['An hour of MP3', 'hour.mp3'],
    ['An hour of Vorbis', 'hour.ogg'],
    ['An hour of AAC-LC', 'hour.m4a'],
    [
      'Ten minutes of AAC-LC to 16 kHz mono',
      'music-aac.m4a',
      ['--rate', '16000', '--channels', '1'],
      ['-ar', '16000', '-ac', '1'],
    ],
  ];
  for (const [title, file, ourFlags = [], theirFlags = []] of cases) {
    const [ours, theirs] = [decantCommand(pathOf(file), ...ourFlags), ffmpegCommand(pathOf(file), ...theirFlags)];
    if (Math.abs(outputBytes(ours) / outputBytes(theirs) - 1) > 1e-4) throw new Error(`${title} has the wrong length`);
    const ms = await race({ ours: () => run(ours), theirs: () => run(theirs) }, runCount);
    yield {
      Input: title,
      'Decant, ms': round(ms.ours),
      'FFmpeg, ms': round(ms.theirs),
      'Time ratio': round(ms.ours / ms.theirs, 2),
    };
  }
}

function* burst({ pathOf }) {
  for (const callCount of [500, 5000]) {
    const { firstMs, ms, peakMb } = runCase('burst', { path: pathOf('clip.mp3'), callCount });
    yield { Calls: callCount, 'First result, ms': round(firstMs), 'Last result, ms': round(ms), MB: round(peakMb) };
  }
}

async function* library({ formats, runCount }) {
  for (const [format, path] of formats) {
    const expected = await outlineOf(floatsOf(ffmpegCommand(path)), path);
    const contenders = [];
    for (const name of ['decant', 'decant, one thread', ...(PEERS[format] ?? ['@audio/decode'])]) {
      const contender = await startContender('whole-file', { library: name, path });
      checkOutline(name, contender.first.outline, expected);
      contenders.push({ name, ...contender });
    }
    const ms = await race(Object.fromEntries(contenders.map(({ name, run }) => [name, run])), runCount);
    for (const { stop } of contenders) stop();
    const [all, one, ...peers] = contenders.map(({ name, first }) => ({ name, ms: ms[name], peakMb: first.peakMb }));
    const [best] = peers.sort((a, b) => a.ms - b.ms);
    yield {
      Format: format,
      'Decant, x real time': realTime(all.ms),
      'On one thread': realTime(one.ms),
      'Fastest peer': best?.name,
      'Peer, x real time': best && realTime(best.ms),
      'Time ratio': best && round(all.ms / best.ms, 2),
      'Decant, MB': round(all.peakMb),
      'Peer, MB': best && round(best.peakMb),
    };
  }
}

function* callbacks({ formats, runCount }) {
  for (const [format, path] of formats) {
    const { bareMs, callbacksMs, manyMs, firstPcmMs } = runCase('callbacks', { path, runCount });
    yield {
      Format: format,
      'Callbacks, x real time': realTime(callbacksMs),
      'Time ratio to the bare decoder': round(callbacksMs / bareMs, 2),
      '64 codecs at once, x real time': realTime(manyMs),
      'First PCM, ms': round(firstPcmMs, 1),
    };
  }
}

function* eventLoop({ formats, runCount }) {
  for (const [format, path] of formats) {
    const runs = Array.from({ length: runCount }, () => runCase('event-loop', { path }));
    const blocks = runs.map(({ blockedMs }) => blockedMs);
    yield {
      Format: format,
      'Longest block, ms': round(median(blocks), 1),
      'In the worst run': round(Math.max(...blocks), 1),
      'Abort, ms': round(median(runs.map(({ abortMs }) => abortMs)), 1),
    };
  }
}

function* clips({ pathOf, runCount }) {
  for (const file of ['clip.mp3', 'clip.ogg', 'clip.m4a', 'clip.opus', 'clip.flac']) {
    const rounds = Array.from({ length: Math.min(runCount, 3) }, () =>
      ['decant', '@audio/decode'].map((name) => runCase('clips', { library: name, path: pathOf(file) })),
    );
    const [ours, peer] = [0, 1].map((index) => ({
      ms: median(rounds.map((results) => results[index].ms)),
      peakMb: median(rounds.map((results) => results[index].peakMb)),
    }));
    const row = { File: file, 'Decant, ms': round(ours.ms), '@audio/decode, ms': round(peer.ms) };
    yield {
      ...row,
      'Time ratio': round(ours.ms / peer.ms, 2),
      'Decant, MB': round(ours.peakMb),
      'Peer, MB': round(peer.peakMb),
    };
  }
}

async function* encryption({ pathOf, runCount }) {
  const keyFlags = Object.entries(KEYS).flatMap((pair) => ['--key', pair.join(':')]);
  const [clear, encrypted] = [
    decantCommand(pathOf('music-aac.m4a')),
    decantCommand(pathOf('encrypted.m4a'), ...keyFlags),
  ];
  if (!run(clear, 'pipe').stdout.equals(run(encrypted, 'pipe').stdout)) throw new Error('The encrypted file differs');
  const calls = {
    'decant decode': { clear: () => run(clear), encrypted: () => run(encrypted) },
    'decode()': {
      clear: () => decode(pathOf('music-aac.m4a')),
      encrypted: () => decode(pathOf('encrypted.m4a'), { keys: KEYS }),
    },
  };
  for (const [name, contenders] of Object.entries(calls)) {
    const ms = await race(contenders, 2 * runCount + 1);
    yield {
      Call: name,
      'Clear, ms': round(ms.clear),
      'CENC, ms': round(ms.encrypted),
      'Time ratio': round(ms.encrypted / ms.clear, 2),
    };
  }
}

/** The command's peak with its output in a file that is removed again, so that its length can be checked. */
function commandPeak(path) {
  const folder = mkdtempSync(join(tmpdir(), 'decant-bench-'));
  const output = openSync(join(folder, 'output.pcm'), 'w');
  try {
    const { peakMb } = runMeasured(decantCommand(path), output);
    return { peakMb, seconds: fstatSync(output).size / MUSIC_BYTES_PER_SECOND };
  } finally {
    closeSync(output);
    rmSync(folder, { recursive: true });
  }
}

function* memory({ pathOf, runCount }) {
  const ways = {
    'decant decode': commandPeak,
    decodeStream: (path) => runCase('stream', { path, isSlow: false }),
    'decodeStream, slow consumer': (path) => runCase('stream', { path, isSlow: true }),
  };
  for (const [shortFile, longFile] of MEMORY_FILES) {
    for (const [way, measure] of Object.entries(ways)) {
      const peakMbOf = (file, expectedSeconds) => {
        const { peakMb, seconds } = measure(pathOf(file));
        // A looped file repeats its priming and padding.
        if (Math.abs(seconds - expectedSeconds) > 1) throw new Error(`${way} gave ${seconds} s of ${file}`);
        return peakMb;
      };
      const [short, long] = [
        [shortFile, SECONDS],
        [longFile, 10 * SECONDS],
      ].map((input) => median(Array.from({ length: Math.min(runCount, 3) }, () => peakMbOf(...input))));
      yield {
        File: shortFile,
        Call: way,
        '10 minutes, MB': round(short),
        '100 minutes, MB': round(long),
        Ratio: round(long / short, 2),
      };
    }
  }
}

async function* ranges({ pathOf }) {
  for (const file of ['hour.flac', 'hour.opus', 'hour.m4a', 'hour.webm', 'hour.mp3', 'hour.ts', 'playlist.m3u8']) {
    const folder = dirname(pathOf(file));
    const isManifest = file.endsWith('.m3u8');
    const parts = isManifest ? readdirSync(folder).filter((name) => name.startsWith('segment-')) : [file];
    const size = parts.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
    const server = await serve(undefined, (_, request) => ({ content: join(folder, basename(request.url)) }));
    const url = new URL(file, server.url);
    const source = isManifest ? await openManifest(url) : url;
    const { frameCount, sampleRate } = await decode(source, { start: 6 * SECONDS - 2, end: 6 * SECONDS - 1 });
    await Promise.all([source.close?.(), server.close()]);
    if (frameCount !== sampleRate) throw new Error(`The range of ${file} has ${frameCount} frames`);
    const sent = { Requests: server.requests.length, 'Sent, kB': round(server.bytesSent / 1e3) };
    yield { File: file, 'Size, MB': round(size / 1e6), ...sent, 'Share, %': round((100 * server.bytesSent) / size, 2) };
  }
}

function* reads({ pathOf }) {
  for (const file of HOUR_FILES) {
    const { opened, closed } = runCase('reads', { path: pathOf(file) });
    yield {
      File: file,
      'Open, ms': round(opened.ms, 1),
      'Open, kB': round(opened.bytes / 1e3),
      'At most, kB': round(opened.maxBytes / 1e3),
      'Not open, ms': round(closed.ms, 1),
      'Not open, kB': round(closed.bytes / 1e3),
      'Time ratio': round(opened.ms / closed.ms, 2),
    };
  }
}

export const SECTIONS = {
  command: { title: 'The command against native FFmpeg', rows: command },
  lengths: { title: 'The command on other inputs', rows: lengths },
  library: { title: 'decode() against JavaScript peers', rows: library },
  kernels: { title: 'The MP3 and Vorbis kernels alone', rows: kernelRows },
  aac: { title: 'The AAC decoder alone', rows: aacRows },
  callbacks: { title: 'The callback API', rows: callbacks },
  'event-loop': { title: "The caller's event loop", rows: eventLoop },
  clips: { title: 'A thousand one-second clips', rows: clips },
  batch: { title: 'A folder of three-second clips to 16 kHz mono', rows: batchRows },
  'batch-memory': { title: 'Peak memory of a batch', rows: batchMemoryRows },
  burst: { title: 'Many calls at once', rows: burst },
  encryption: { title: 'Encrypted AAC', rows: encryption },
  memory: { title: 'Peak memory while streaming', rows: memory },
  reads: { title: 'Half a second from an open file of an hour', rows: reads },
  change: { title: 'Time ratios to another build', rows: changeRows },
  ranges: { title: 'One second from the end of an hour, over HTTP', rows: ranges },
};

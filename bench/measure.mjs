// Timing, and the checks that an output must pass before its time counts.
import { fork, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const LEVEL_BLOCK_SECONDS = 10;
const MAX_LEVEL_ERROR_DB = 1.5;
/** Decoders disagree about priming and padding, by far less than this. */
const MAX_LENGTH_ERROR_SECONDS = 0.1;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export async function timeMs(work) {
  const startMs = performance.now();
  await work();
  return performance.now() - startMs;
}

export async function cpuMs(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** FFmpeg's own account of its processor time on one thread, which leaves out starting up. */
export function ffmpegCpuMs(args, input) {
  const { stderr } = spawnSync('ffmpeg', ['-benchmark', '-threads', '1', ...args, '-f', 'null', '-'], {
    input,
    encoding: 'latin1',
  });
  const times = stderr?.match(/utime=([\d.]+)s stime=([\d.]+)s/);
  return times ? 1000 * (Number(times[1]) + Number(times[2])) : undefined;
}

/** The median times of several contenders, who take turns so that the machine's moods fall on all alike. */
export async function race(contenders, runCount) {
  const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let run = 0; run < runCount; run++) {
    for (const [name, work] of Object.entries(contenders)) times[name].push(await timeMs(work));
  }
  return Object.fromEntries(Object.entries(times).map(([name, values]) => [name, median(values)]));
}

const casePath = (name) => fileURLToPath(new URL(`cases/${name}.mjs`, import.meta.url));

export function run([command, ...args], stdout = 'ignore') {
  // It slows Node's start, and has nothing to do with decoding.
  const { NODE_EXTRA_CA_CERTS, ...env } = process.env;
  const result = spawnSync(command, args, { env, stdio: ['ignore', stdout, 'pipe'], maxBuffer: 2 ** 30 });
  if (result.status !== 0) throw new Error(`${command} ${args.join(' ')} failed: ${result.error ?? result.stderr}`);
  return result;
}

/** Runs a command under GNU time, for its peak resident memory. */
export function runMeasured(command, stdout) {
  const result = run(['/usr/bin/time', '-f', '%M', ...command], stdout);
  return { stdout: result.stdout, peakMb: Number(`${result.stderr}`.trim().split('\n').at(-1)) / 1024 };
}

/** Runs a script of `cases/` in a process of its own, and returns the JSON that it prints, with its peak memory. */
export function runCase(name, settings) {
  const { stdout, peakMb } = runMeasured([process.execPath, casePath(name), JSON.stringify(settings)], 'pipe');
  return { ...JSON.parse(`${stdout}`.trim().split('\n').at(-1)), peakMb };
}

/** For a script of `cases/`. */
export async function serveCase(measure) {
  console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
}

/** Starts a script of `cases/` that stays, so that it can take turns with others. `first` is what it reports on starting. */
export async function startContender(name, settings) {
  const child = fork(casePath(name), [JSON.stringify(settings)]);
  const answer = () =>
    new Promise((resolve, reject) => {
      child.removeAllListeners('exit').once('exit', (code) => reject(new Error(`${name} exited with code ${code}`)));
      child.once('message', resolve);
    });
  const first = await answer();
  return { first, run: () => child.send('run') && answer(), stop: () => child.kill() };
}

/** For such a script. */
export function serveContender(first, work) {
  process.on('message', () => work().then(() => process.send('done')));
  process.send(first);
}

/** The length and the loudness over time of the first channel: enough to tell that a decoder did the work. */
export function outline(samples, sampleRate, stride = 1) {
  const frameCount = samples.length / stride;
  const blockFrames = LEVEL_BLOCK_SECONDS * sampleRate;
  const levelsDb = [];
  for (let start = 0; start + blockFrames / 2 < frameCount; start += blockFrames) {
    let energy = 1e-3;
    for (let frame = start; frame < Math.min(start + blockFrames, frameCount); frame++)
      energy += samples[frame * stride] ** 2;
    levelsDb.push(10 * Math.log10(energy / blockFrames));
  }
  return { seconds: frameCount / sampleRate, levelsDb };
}

export function checkOutline(name, actual, expected) {
  const isAlike =
    Math.abs(actual.seconds - expected.seconds) <= MAX_LENGTH_ERROR_SECONDS &&
    expected.levelsDb.every((level, index) => Math.abs(level - actual.levelsDb[index]) <= MAX_LEVEL_ERROR_DB);
  if (!isAlike) throw new Error(`The output of ${name} is wrong (${actual.seconds} s for ${expected.seconds} s)`);
}

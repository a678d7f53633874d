import { peaks } from 'decant-audio';

const BUCKET_COUNT = 2000;
const UNKNOWN_LENGTH_SECONDS = 100;
const FIRST_PART_SECONDS = 15;
const MAX_PART_SECONDS = 240;

/**
 * Fills in `item.measured`, part after part, so that a long file can be drawn as it comes. Ranges are exact, so the
 * parts join. It goes on from where an earlier call was aborted.
 */
export async function measure(item, { signal, onPart, onWarning }) {
  const { sampleRate, channelCount, duration } = item.track;
  const framesPerBucket = Math.ceil(((duration || UNKNOWN_LENGTH_SECONDS) * sampleRate) / BUCKET_COUNT);
  const bucketSeconds = framesPerBucket / sampleRate;
  const options = { ...item.options, sampleRate, channelCount, framesPerBucket, signal, onWarning };
  for (let partSeconds = FIRST_PART_SECONDS; !item.measured?.isWhole; ) {
    const { waveform: known = { length: 0, data: [] }, elapsedMs = 0 } = item.measured ?? {};
    const start = known.length * bucketSeconds;
    const end = (known.length + Math.ceil(partSeconds / bucketSeconds)) * bucketSeconds;
    const startedMs = performance.now();
    let seconds = start;
    const onProgress = (progress) => {
      seconds = start + progress.seconds;
    };
    const part = await peaks(item.file, { ...options, start, end, onProgress });
    signal.throwIfAborted();
    item.measured = {
      waveform: { ...part, length: known.length + part.length, data: known.data.concat(part.data) },
      seconds,
      isWhole: seconds < end - 0.5 / sampleRate,
      elapsedMs: elapsedMs + performance.now() - startedMs,
    };
    onPart();
    partSeconds = Math.min(2 * partSeconds, MAX_PART_SECONDS);
  }
}

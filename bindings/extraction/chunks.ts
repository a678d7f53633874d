import { checkChunkFrames } from '../../codec-core/arguments.js';
import { bytesPerSample, isPlanar, type SampleFormat, sameShape } from '../../codec-core/format.js';
import type { PcmPiece } from '../../codec-core/pcm-batch.js';

/** Copies frames between pieces of one shape, whose planes, if they have any, are as long as their `frameCount`. */
function copyFrames(
  from: PcmPiece,
  fromFrame: number,
  to: PcmPiece,
  toFrame: number,
  count: number,
  format: SampleFormat,
): void {
  const planeCount = isPlanar(format) ? from.channelCount : 1;
  const frameBytes = (bytesPerSample(format) * from.channelCount) / planeCount;
  for (let plane = 0; plane < planeCount; plane++) {
    const start = (plane * from.frameCount + fromFrame) * frameBytes;
    to.data.set(from.data.subarray(start, start + count * frameBytes), (plane * to.frameCount + toFrame) * frameBytes);
  }
}

function blankFrom(piece: PcmPiece, startFrame: number, frameCount: number, format: SampleFormat): PcmPiece {
  const data = new Uint8Array(frameCount * piece.channelCount * bytesPerSample(format));
  return { ...piece, data, frameCount, position: piece.position + startFrame };
}

/**
 * Copies pieces into chunks of one length, each with a buffer of its own. A codec's worker does the like, but here the
 * audio comes from several, and a chunk may span two.
 */
export async function* inChunks(
  pieces: AsyncIterable<PcmPiece>,
  chunkFrames: number,
  format: SampleFormat,
): AsyncGenerator<PcmPiece> {
  let chunk: PcmPiece | undefined;
  let filledFrames = 0;
  function* release(): Generator<PcmPiece> {
    if (!chunk) return;
    const filled = filledFrames === chunkFrames ? chunk : blankFrom(chunk, 0, filledFrames, format);
    if (filled !== chunk) copyFrames(chunk, 0, filled, 0, filledFrames, format);
    [chunk, filledFrames] = [undefined, 0];
    yield filled;
  }
  try {
    for await (const piece of pieces) {
      checkChunkFrames(chunkFrames, piece.channelCount);
      if (chunk && !sameShape(chunk, piece)) yield* release();
      for (let doneFrames = 0; doneFrames < piece.frameCount; ) {
        const count = Math.min(piece.frameCount - doneFrames, chunkFrames - filledFrames);
        chunk ??= blankFrom(piece, doneFrames, chunkFrames, format);
        copyFrames(piece, doneFrames, chunk, filledFrames, count, format);
        filledFrames += count;
        doneFrames += count;
        if (filledFrames === chunkFrames) yield* release();
      }
    }
  } catch (thrown) {
    // The audio before a failure is not lost.
    yield* release();
    throw thrown;
  }
  yield* release();
}

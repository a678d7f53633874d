// One clip that the source tests deliver in every way, and checks of what comes back.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { seededRandom } from '../support/signals.mjs';
import { firstDifference, wavOf } from '../support/wav-builder.mjs';

export const SAMPLE_RATE = 48000;

export function noiseClip(seconds) {
  const random = seededRandom(3);
  const samples = Int16Array.from({ length: seconds * SAMPLE_RATE }, () => (random() - 0.5) * 65536);
  const levels = Float32Array.from(samples, (sample) => sample / 32768);
  return {
    bytes: wavOf([samples], { sampleRate: SAMPLE_RATE, bits: 16 }),
    /** Checks a decoded range, in seconds, sample by sample. */
    expectIn({ channelData }, start = 0, end = seconds) {
      expect(firstDifference(channelData[0], levels.subarray(start * SAMPLE_RATE, end * SAMPLE_RATE))).toBe(-1);
    },
  };
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'decant-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function* piecesOf(bytes, pieceBytes) {
  for (let at = 0; at < bytes.length; at += pieceBytes) yield bytes.subarray(at, at + pieceBytes);
}

export const openFileCount = () => readdirSync('/dev/fd').length;

export const failure = (code, message) => ({ name: 'DecantError', code, message: expect.stringMatching(message) });

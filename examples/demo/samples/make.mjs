// Remakes the samples beside this file, with FFmpeg, from the project's own test signal.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Workshop } from '../../../test/fixtures/workshop.mjs';
import { music } from '../../../test/support/signals.mjs';
import { SAMPLE_KEYS } from './keys.mjs';

const scratchFolder = mkdtempSync(join(tmpdir(), 'decant-demo-'));
const workshop = new Workshop(fileURLToPath(new URL('.', import.meta.url)), scratchFolder);

/** The signal, swelling twice and fading out, so that its waveform has a shape. */
function piece(seconds, sampleRate, channelCount, seed) {
  const frameCount = seconds * sampleRate;
  const gainAt = (share) => (1.1 - 0.6 * Math.cos(4 * Math.PI * share)) * Math.min(1, 20 * (1 - share));
  const channels = music({ sampleRate, channelCount, frameCount, seed });
  const shaped = channels.map((samples) => samples.map((sample, frame) => sample * gainAt(frame / frameCount)));
  return workshop.source(shaped, sampleRate);
}

const [[keyId, key]] = Object.entries(SAMPLE_KEYS);
const encryption = ['-encryption_scheme', 'cenc-aes-ctr', '-encryption_kid', keyId, '-encryption_key', key];
workshop.encode(piece(10, 44_100, 2, 3), 'plucks.mp3', ['-c:a', 'libmp3lame', '-q:a', '8']);
workshop.encode(piece(10, 48_000, 2, 4), 'plucks.opus', ['-c:a', 'libopus', '-b:a', '32k']);
workshop.encode(piece(4, 16_000, 1, 5), 'plucks.flac', ['-c:a', 'flac', '-metadata_header_padding', '0']);
workshop.encode(piece(8, 44_100, 2, 6), 'encrypted.m4a', ['-c:a', 'aac', '-b:a', '56k', ...encryption]);
rmSync(scratchFolder, { recursive: true });

// Remakes the two files beside this one, with FFmpeg: the same AAC packets, in the clear and under `cenc`.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Workshop } from '../../fixtures/workshop.mjs';
import { music } from '../../support/signals.mjs';
import { KEY, KID } from '../keys.mjs';

const workshop = new Workshop(fileURLToPath(new URL('.', import.meta.url)), mkdtempSync(join(tmpdir(), 'decant-drm-')));
const source = workshop.source(music({ sampleRate: 44100, channelCount: 2, frameCount: 44100 }), 44100);
const aac = ['-c:a', 'aac', '-b:a', '64k'];
const encryption = ['-encryption_scheme', 'cenc-aes-ctr', '-encryption_kid', KID, '-encryption_key', KEY];
workshop.encode(source, 'clear.m4a', aac);
workshop.encode(source, 'encrypted.m4a', [...aac, ...encryption]);
rmSync(workshop.scratchFolder, { recursive: true });

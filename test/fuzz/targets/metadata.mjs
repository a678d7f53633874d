// Damaged tags, from every kind of source.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { openAudio } from 'decant-audio';
import { readMetadata } from 'decant-audio/metadata';
import { inChunks } from '../../support/extraction.mjs';
import { FIXTURE_DIR, fixtureBytes } from '../../support/fixtures.mjs';
import { repairOggPages } from '../checksums.mjs';
import { damagedFile } from '../corpus.mjs';
import { mutate } from '../mutations.mjs';
import { checkNumbers } from '../verdicts.mjs';

/** Tags lie near either end. */
const TAG_BYTES = 2000;

const TAGGED_FILES = readdirSync(join(FIXTURE_DIR, 'tags'))
  .filter((name) => !/\.(mjs|json|png)$/.test(name))
  .map((name) => Buffer.from(fixtureBytes(`tags/${name}`)));

function damagedTags(random) {
  const original = random.pick(TAGGED_FILES);
  const landmarks = [...original.keys()].filter((at) => at < TAG_BYTES || at > original.length - TAG_BYTES);
  const bytes = mutate(original, random, { landmarks, donor: random.pick(TAGGED_FILES) });
  repairOggPages(bytes);
  return bytes;
}

function check({ pictures, chapters, replayGain = {}, ...fields }) {
  checkNumbers(fields, 'A field');
  for (const [name, value] of Object.entries(fields)) {
    const type = /Number|Count|year|timeReference/.test(name) ? 'number' : 'string';
    assert.ok(typeof value === type && value !== '', `${name} is no ${type}`);
  }
  assert.ok(Object.values(replayGain).every(Number.isFinite), 'A gain is no number');
  for (const { mimeType, data } of pictures) assert.ok(data.length > 0 && /^\w+\/\S+$/.test(mimeType), 'A bad picture');
  for (const { title, start, end } of chapters) {
    checkNumbers(start, "A chapter's start");
    assert.ok(typeof title === 'string' && end >= start, `A chapter runs from ${start} to ${end}`);
  }
}

async function run(random, sample, keep) {
  const bytes = keep(random.oneIn(8) ? damagedFile(sample, random) : damagedTags(random));
  const source = random.oneIn(3) ? inChunks(bytes, () => random.size(8192)) : bytes;
  const file = random.oneIn(4) ? await openAudio(source) : undefined;
  try {
    check(await readMetadata(file ?? source, { pictures: !random.oneIn(4) }));
  } finally {
    await file?.close();
  }
}

export const METADATA_TARGETS = { metadata: { run } };

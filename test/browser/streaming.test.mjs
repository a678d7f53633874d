// HLS and DASH in the player, from a second origin, against what Node decodes of the packets that were packaged.
import { expect, test } from 'vitest';
import { license } from '../drm/support.mjs';
import {
  adtsFrames,
  inGroups,
  joined,
  PACKET_SECONDS,
  packed,
  playlist,
  ROTATING_KEYS,
  serveSite,
} from '../manifests/support.mjs';
import { delay } from '../support/codec.mjs';
import { maxDifference } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { decoded, expectJump, RATE, usePlayerPages, withoutSilence } from './player-support.mjs';

const rig = usePlayerPages();
const CORS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Expose-Headers': '*',
  'Access-Control-Allow-Headers': '*',
};

test.each([
  ['ffmpeg-aes/index.m3u8', false],
  ['shaka-sample-aes/ts-aac.m3u8', false],
  ['shaka-cbcs/index.m3u8', true],
  ['shaka-base/index.mpd', true, { keys: ROTATING_KEYS }],
  ['shaka-rotation/index.mpd', true, { licenseUrl: '/license' }],
])('%s plays and seeks', async (path, gapless, options = {}) => {
  const site = await serveSite({}, CORS);
  const page = await rig.open({ license: license(ROTATING_KEYS) });
  await page.evaluate(
    async ([url, options]) => {
      await player.load(await openManifest(url, options));
      player.addEventListener('timeupdate', () => player.pause(), { once: true });
      await player.play();
      await until(() => player.paused);
      await player.seek(1.7);
    },
    [site.at(path), options],
  );
  const whole = await decoded(fixtureBytes('manifests/high.m4a'), { gapless });
  expectJump(await page.finish(), whole, whole.subarray(2 * 1.7 * RATE), 2 ** -15);
  expect(await page.events('warning')).toEqual([]);
});

test('the player steps down and up with the throughput, and drops no frame', async () => {
  const frames = { high: await adtsFrames(300, 'high'), low: await adtsFrames(300, 'low') };
  const files = {
    // The stated bitrates are far apart, so that a busy machine does not decide.
    index: '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1000\nlow\n#EXT-X-STREAM-INF:BANDWIDTH=32000\nhigh',
  };
  for (const name of ['high', 'low']) {
    const groups = inGroups(frames[name], name === 'high' ? 20 : 30);
    files[name] = playlist(groups.map(({ length }, index) => [`${name}${index}`, length * PACKET_SECONDS]));
    for (const [index, group] of groups.entries()) {
      files[name + index] = packed(group, index * group.length * PACKET_SECONDS);
    }
  }
  const slow = files.high3;
  files.high3 = () => ({ content: slow, stallAtByte: 1, resume: delay(1000) });
  const site = await serveSite(files, CORS);
  const page = await rig.open();
  await page.evaluate(async (url) => player.load(await openManifest(url)), site.at('index'));
  const heard = withoutSilence(await page.finish());

  const [high, low] = await Promise.all([frames.high, frames.low].map((all) => decoded(joined(all))));
  expect(Math.round(RATE * (await page.evaluate(() => player.duration)))).toBe(high.length / 2);
  // Silence is left out of the recording, so it is laid against the end.
  const shift = high.length - heard.length;
  expect(shift).toBe(high.length - withoutSilence(high).length);
  const runs = [];
  for (let at = 0; at < heard.length; at += 256) {
    const isFrom = (samples) =>
      maxDifference(heard.subarray(at, at + 256), samples.subarray(shift + at, shift + at + 256)) <= 2 ** -15;
    const name = isFrom(high) ? 'high' : isFrom(low) ? 'low' : 'join';
    if (runs.at(-1)?.name === name) runs.at(-1).count++;
    else runs.push({ name, count: 1 });
  }
  const joins = runs.filter(({ name }) => name === 'join');
  expect(runs.map(({ name }) => name).join(' ')).toMatch(/^high join low join high/);
  // The resampler reaches across a join.
  expect(Math.max(...joins.map(({ count }) => count))).toBeLessThanOrEqual(3);
  expect(await page.events('warning')).toEqual([]);
});

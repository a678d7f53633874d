// The ready modules of dist/web, from a static folder and from another origin, in Chromium and in Firefox.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { decode } from 'decant-audio';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../support/codec.mjs';
import { fixture } from '../support/fixtures.mjs';
import { keysOption, testKey } from '../support/mp4-protection.mjs';
import { ROOT, scratchFolder } from '../support/process.mjs';
import { serveFolder } from './site.mjs';
import { findFirefox, launchBrowser, openPage } from './support.mjs';

const FILES = ['mpeg/cbr.mp3', 'ogg/stereo.ogg', 'flac/16-bit.flac', 'mp4/cenc.mp4'].map(fixture);
const KEYS = keysOption(testKey(1));

/** It may play unasked, and does not call home: all but loopback goes to a port where nothing listens. */
const FIREFOX_PREFERENCES = {
  'media.autoplay.default': 0,
  'network.proxy.type': 1,
  'network.proxy.socks': '127.0.0.1',
  'network.proxy.socks_port': 9,
  'network.proxy.socks_remote_dns': true,
  'network.proxy.failover_direct': false,
  'network.proxy.allow_bypass': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
};

async function runForTest(command, args, env) {
  const child = spawn(command, args, { env, stdio: 'ignore' });
  await once(child, 'spawn');
  onTestFinished(() => child.kill() && once(child, 'exit'));
}

const BROWSERS = {
  async Chromium(url) {
    const browser = await launchBrowser(['--autoplay-policy=no-user-gesture-required']);
    onTestFinished(() => browser.close());
    await openPage(browser, url);
  },
  async Firefox(url) {
    const profile = scratchFolder();
    const lines = Object.entries(FIREFOX_PREFERENCES).map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`);
    writeFileSync(join(profile, 'user.js'), lines.join('\n'));
    // Firefox runs no AudioContext without a sound device, so it is given one that plays to nowhere.
    const socket = join(profile, 'sound');
    const env = { ...process.env, HOME: profile, XDG_RUNTIME_DIR: profile, PULSE_SERVER: `unix:${socket}` };
    const modules = ['module-null-sink', `module-native-protocol-unix auth-anonymous=1 socket=${socket}`];
    await runForTest('pulseaudio', ['-n', '--exit-idle-time=-1', ...modules.flatMap((module) => ['-L', module])], env);
    await until(() => existsSync(socket));
    await runForTest(findFirefox(), ['--headless', '--no-remote', '--profile', profile, url], env);
  },
};

async function serveWithPolicy(policyFor) {
  const folder = scratchFolder();
  cpSync(new URL('pages/no-bundler', import.meta.url), folder, { recursive: true });
  cpSync(join(ROOT, 'dist/web'), join(folder, 'decant'), { recursive: true });
  const cdn = await serveFolder(folder, { 'Access-Control-Allow-Origin': '*' });
  const site = await serveFolder(folder, policyFor ? { 'Content-Security-Policy': policyFor(cdn.url) } : {});
  onTestFinished(() => Promise.all([site.close(), cdn.close()]));
  return { site, cdn };
}

const fromCdn = (workerSources) => (url) =>
  `script-src 'self' ${url} 'wasm-unsafe-eval'; worker-src ${workerSources(url)}`;

test.each([
  ['Chromium', 'a static folder', undefined, []],
  ['Chromium', 'another origin', fromCdn((url) => `blob: ${url}`), []],
  ['Chromium', 'another origin, with workers forbidden', fromCdn(() => "'none'"), ['NO_WORKERS']],
  ['Firefox', 'a static folder', undefined, []],
  ['Firefox', 'another origin', fromCdn((url) => `blob: ${url}`), []],
])('%s decodes and plays from %s', async (browser, _, policyFor, warnings) => {
  const { site, cdn } = await serveWithPolicy(policyFor);
  const reported = new Promise((resolve) => {
    site.routes.set('/report', (request, response) =>
      json(request)
        .then(resolve)
        .finally(() => response.end()),
    );
  });
  const query = new URLSearchParams([
    ['from', `${policyFor ? cdn.url : site.url}decant/`],
    ['keys', JSON.stringify(KEYS)],
    ...FILES.map(({ name }) => ['file', `/fixtures/${name}`]),
  ]);
  await BROWSERS[browser](`${site.url}?${query}`);

  const inNode = await Promise.all(FILES.map(({ path }) => decode(path, { keys: KEYS })));
  expect(await reported).toEqual({
    hashes: inNode.map(({ channelData }) => createHash('sha256').update(channelData[0]).digest('hex')),
    warnings,
    playedSeconds: expect.closeTo(FILES[0].frameCount / FILES[0].sampleRate, 2),
    hasMp3: true,
    hasClearKey: true,
  });
});

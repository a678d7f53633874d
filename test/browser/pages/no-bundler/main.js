// Imports the ready modules from the folder that the query names, tries each, and posts what came of it to /report.
const query = new URLSearchParams(location.search);
const load = (name) => import(new URL(`${query.get('from')}${name}.js`, location.href));

async function hashOf(samples) {
  const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', samples));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

async function play({ AudioPlayer }, url) {
  const player = new AudioPlayer();
  const ended = new Promise((resolve, reject) => {
    player.addEventListener('ended', resolve);
    player.addEventListener('error', () => reject(player.error));
  });
  await player.load(url);
  await player.play();
  await ended;
  return player.currentTime;
}

async function run() {
  const [decant, drm, player, webcodecs] = await Promise.all(['index', 'drm', 'player', 'webcodecs'].map(load));
  const hashes = [];
  const warnings = [];
  for (const file of query.getAll('file')) {
    const result = await decant.decode(file, { keys: JSON.parse(query.get('keys')) });
    hashes.push(await hashOf(result.channelData[0]));
    warnings.push(...result.warnings.map(({ code }) => code));
  }
  const config = { codec: 'mp3', sampleRate: 44_100, numberOfChannels: 2 };
  return {
    hashes,
    warnings,
    playedSeconds: await play(player, query.get('file')),
    hasMp3: (await webcodecs.AudioDecoder.isConfigSupported(config)).supported,
    hasClearKey: drm.isMediaKeySystemSupported('org.w3.clearkey'),
  };
}

const report = await run().catch((error) => ({ error: `${error}` }));
await fetch('/report', { method: 'POST', body: JSON.stringify(report) });

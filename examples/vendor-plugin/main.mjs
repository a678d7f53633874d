// Decodes an encrypted file through the example's plugin and server:
//   node examples/vendor-plugin/main.mjs FILE KID:KEY
import { decode } from 'decant-audio';
import { CertificateStatus, createMediaKeySystem, MediaKeyType, registerKeySystem } from 'decant-audio/drm';
import { vendorPlugin } from './plugin.mjs';
import { startServer } from './server.mjs';

const [file, pair] = process.argv.slice(2);
if (!pair) {
  console.error('Usage: node main.mjs FILE KID:KEY');
  process.exit(2);
}

/** @param {import('decant-audio/drm').ProvisionRequest} request */
async function send({ defaultURL, data }) {
  const response = await fetch(defaultURL, { method: 'POST', body: data });
  if (!response.ok) throw new Error(`The server answered with status ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}

// Only the server is given the key.
const server = await startServer({ keys: Object.fromEntries([pair.toLowerCase().replaceAll('-', '').split(':')]) });
registerKeySystem(vendorPlugin);
const system = createMediaKeySystem(vendorPlugin.name);
try {
  system.setConfigurationString('serverUrl', server.url);
  if (system.getCertificateStatus() !== CertificateStatus.CERT_STATUS_PROVISIONED) {
    await system.processKeySystemResponse(await send(await system.generateKeySystemRequest()));
  }

  const session = system.createMediaKeySession();
  const failure = new AbortController();
  session.on('vendorDefined', ({ extraInfo }) => console.log(extraInfo));
  // Both a packet that lacks its key and a licence that is due for renewal end up here.
  session.on('keyRequired', ({ info }) => {
    const options = [{ name: 'account', value: 'the example account' }];
    session
      .generateMediaKeyRequest('application/x-example-key-ids', info, MediaKeyType.MEDIA_KEY_TYPE_ONLINE, options)
      .then(send)
      .then((license) => session.processMediaKeyResponse(license))
      .catch((error) => failure.abort(error));
  });

  const { frameCount, sampleRate } = await decode(file, { session, signal: failure.signal });
  console.log(`Decoded ${frameCount} frames at ${sampleRate} Hz`);
  for (const { name, value } of system.getStatistics()) console.log(`${name}: ${value}`);
} finally {
  system.destroy();
  server.close();
}

// Serves the built Next.js application on loopback, and prints what its route answers.
import { once } from 'node:events';
import { createServer } from 'node:http';
import next from 'next';

const app = next({ quiet: true });
await app.prepare();
const server = createServer(app.getRequestHandler());
await once(server.listen(0, '127.0.0.1'), 'listening');
const response = await fetch(`http://127.0.0.1:${server.address().port}/api/decode`, { method: 'POST' });
console.log(await response.text());
process.exit();

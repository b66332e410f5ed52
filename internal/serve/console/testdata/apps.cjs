// An app built on a published client library: node apps.cjs LIBRARY URL CALLBACK
// For each line that it reads it prints "read JSON". To sign in it first prints
// "open URL", and takes the next line as the address that its callback was sent to.
"use strict";

const [library, origin, callback] = process.argv.slice(2);
const lines = require("node:readline").createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const returned = async () => new URL((await lines.next()).value);

async function mcpSDK() {
  const { Client } = require("@modelcontextprotocol/sdk/client/index.js");
  const { StreamableHTTPClientTransport } = require("@modelcontextprotocol/sdk/client/streamableHttp.js");
  const { UnauthorizedError } = require("@modelcontextprotocol/sdk/client/auth.js");
  const kept = {};
  const authProvider = {
    redirectUrl: callback,
    clientMetadata: { client_name: "SDK app", redirect_uris: [callback], grant_types: ["authorization_code", "refresh_token"] },
    clientInformation: () => kept.client, saveClientInformation: (client) => { kept.client = client; },
    tokens: () => kept.tokens, saveTokens: (tokens) => { kept.tokens = tokens; },
    codeVerifier: () => kept.verifier, saveCodeVerifier: (verifier) => { kept.verifier = verifier; },
    redirectToAuthorization: (url) => console.log(`open ${url}`),
  };
  return async function read() {
    const transport = new StreamableHTTPClientTransport(new URL("/mcp", origin), { authProvider });
    const client = new Client({ name: "app", version: "1" });
    try {
      await client.connect(transport);
      await client.listTools();
      return await client.callTool({ name: "query_records", arguments: { stream: "messages" } });
    } catch (error) {
      if (!(error instanceof UnauthorizedError)) throw error;
      await transport.finishAuth((await returned()).searchParams.get("code"));
      return read();
    }
  };
}

async function openidClient() {
  const oauth = await import(require("node:url").pathToFileURL(require.resolve("openid-client")));
  const config = await oauth.dynamicClientRegistration(new URL(origin), { client_name: "PAR app", redirect_uris: [callback] }, oauth.None(),
    { algorithm: "oauth2", execute: [oauth.allowInsecureRequests] });
  let token = "none";
  return async function read() {
    const response = await fetch(new URL("/v1/streams/messages/records", origin), { headers: { Authorization: `Bearer ${token}` } });
    if (response.status !== 401 && response.status !== 403) return response.json();

    const pkceCodeVerifier = oauth.randomPKCECodeVerifier(), state = oauth.randomState();
    console.log("open " + await oauth.buildAuthorizationUrlWithPAR(config, {
      redirect_uri: callback, state, code_challenge: await oauth.calculatePKCECodeChallenge(pkceCodeVerifier), code_challenge_method: "S256",
      authorization_details: JSON.stringify([{
        type: "https://pdpp.dev/data-access", purpose_code: "https://pdpp.dev/purpose/export", access_mode: "continuous",
        source: config.serverMetadata().pdpp_sources_supported.find((source) => source.id.endsWith("mbox")),
        streams: [{ name: "messages", fields: ["subject", "body"] }],
      }]),
    }));
    token = (await oauth.authorizationCodeGrant(config, await returned(), { pkceCodeVerifier, expectedState: state })).access_token;
    return read();
  };
}

(async () => {
  const read = await { "@modelcontextprotocol/sdk/client/index.js": mcpSDK, "openid-client": openidClient }[library]();
  while (!(await lines.next()).done) console.log(`read ${JSON.stringify(await read())}`);
})();

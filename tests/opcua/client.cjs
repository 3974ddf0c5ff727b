// Usage: node client.cjs FOLDER DESCRIPTOR. It takes one request a line, as [name, ...arguments],
// and answers on the descriptor, since node-opcua writes to stdout: [result, null] or [null, why].
const fs = require("node:fs");
const readline = require("node:readline");
const ua = require("node-opcua-client");
const { OPCUACertificateManager } = require("node-opcua-certificate-manager");

const certificates = new OPCUACertificateManager({
  rootFolder: process.argv[2],
  automaticallyAcceptUnknownCertificate: true,
});
let client, session, namespace, notified;

const node = (path) => ua.coerceNodeId(`ns=${namespace};s=${path}`);
const valueOf = (path) => ({ nodeId: node(path), attributeId: ua.AttributeIds.Value });
const shown = (data) => (data.statusCode.isGood() ? data.value.value : data.statusCode.name);
const outcome = (asked) => asked.then((x) => x.results.map(String).join(), (x) => x.message);

const requests = {
  async connect(url, { mode = "None", policy = "None", user, password }) {
    await client?.disconnect();
    client = ua.OPCUAClient.create({
      clientCertificateManager: certificates,
      securityMode: mode,
      securityPolicy: policy,
      endpointMustExist: false,
      connectionStrategy: { initialDelay: 100, maxDelay: 500, maxRetry: 100 },
      defaultTransactionTimeout: 120000,
      transportTimeout: 120000,
    });
    await client.connect(url);
    const login = { type: ua.UserTokenType.UserName, userName: user, password };
    session = await client.createSession(user ? login : undefined);
    namespace = (await session.readNamespaceArray()).indexOf("urn:bedwatch");
  },

  async endpoints() {
    return (await client.getEndpoints()).map((x) => [
      ua.MessageSecurityMode[x.securityMode],
      x.server.applicationUri,
      ...x.userIdentityTokens.map((token) => ua.UserTokenType[token.tokenType]),
    ]);
  },

  // A value that is not good is given as the name of its status.
  async read(paths) {
    return (await session.read(paths.map(valueOf))).map(shown);
  },

  // The id of each variable that browsing finds.
  async browse(nodeId = "ObjectsFolder") {
    const found = [];
    for (const x of (await session.browse(nodeId)).references) {
      if (x.nodeId.namespace !== namespace) continue;
      const isVariable = x.nodeClass === ua.NodeClass.Variable;
      found.push(...(isVariable ? [x.nodeId.value] : await requests.browse(x.nodeId.toString())));
    }
    return found;
  },

  async subscribe(paths, deadband) {
    notified = Object.fromEntries(paths.map((path) => [path, []]));
    const subscription = await session.createSubscription2({
      requestedPublishingInterval: 50,
      publishingEnabled: true,
    });
    const filter = new ua.DataChangeFilter({
      trigger: ua.DataChangeTrigger.StatusValue,
      deadbandType: ua.DeadbandType.Absolute,
      deadbandValue: deadband,
    });
    for (const path of paths) {
      const item = ua.ClientMonitoredItem.create(
        subscription, valueOf(path), { queueSize: 10, filter }, ua.TimestampsToReturn.Both);
      item.on("changed", (data) => notified[path].push(shown(data)));
    }
  },

  notified: async () => notified,

  // Asks for every change that OPC UA has a service for, and gives the answers.
  async change(path) {
    const nodeId = node(path);
    const server = ua.resolveNodeId("Server");
    const link = { sourceNodeId: server, targetNodeId: nodeId, referenceTypeId: "i=35" };
    const write = (nodeId, attributeId, dataType, value) =>
      new ua.WriteRequest({
        nodesToWrite: [{ nodeId, attributeId, value: { value: { dataType, value } } }],
      });
    const types = require("node-opcua-types");
    const asked = {
      value: write(nodeId, ua.AttributeIds.Value, "Boolean", false),
      access: write(nodeId, ua.AttributeIds.AccessLevel, "Byte", 3),
      diagnostics: write("i=2294", ua.AttributeIds.Value, "Boolean", true),
      addNodes: new types.AddNodesRequest({ nodesToAdd: [{ parentNodeId: server }] }),
      deleteNodes: new types.DeleteNodesRequest({ nodesToDelete: [{ nodeId }] }),
      addReferences: new types.AddReferencesRequest({ referencesToAdd: [link] }),
      deleteReferences: new types.DeleteReferencesRequest({ referencesToDelete: [link] }),
      call: new types.CallRequest({ methodsToCall: [{ objectId: server, methodId: "i=12886" }] }),
      history: new types.HistoryUpdateRequest({
        historyUpdateDetails: [new types.DeleteRawModifiedDetails({ nodeId })],
      }),
      register: new types.RegisterServerRequest({ server: { serverUri: "urn:other" } }),
    };
    const answers = {};
    for (const [name, request] of Object.entries(asked)) {
      answers[name] = await outcome(new Promise((resolve, reject) =>
        session.performMessageTransaction(request, (error, x) => error ? reject(error) : resolve(x))));
    }
    return answers;
  },
};

(async () => {
  const answers = Number(process.argv[3]);
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...given] = JSON.parse(line);
    const answer = await requests[name](...given).then((x) => [x, null], (x) => [null, x.message]);
    fs.writeFileSync(answers, JSON.stringify(answer) + "\n");
  }
  process.exit();
})();

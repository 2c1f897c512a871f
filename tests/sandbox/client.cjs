// Reads {operation, input} calls, one a line, and prints each reply or error as a line of JSON.
const { MTurk } = require("@aws-sdk/client-mturk");
const readline = require("node:readline");

const client = new MTurk({
  endpoint: process.argv[2],
  region: "us-east-1",
  credentials: { accessKeyId: "dummy", secretAccessKey: "dummy" },
});

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { operation, input } = JSON.parse(line);
    const method = operation[0].toLowerCase() + operation.slice(1);
    if (input.ExpireAt) input.ExpireAt = new Date(input.ExpireAt);
    const reply = await client[method](input).catch((e) => ({ error: `${e.name}: ${e.message}` }));
    console.log(JSON.stringify(reply));
  }
  client.destroy();
})();

using System.Diagnostics;
using Mq.Benchmarks.Processes;
using StackExchange.Redis;

namespace Mq.Benchmarks.Pipelines;

/// <summary>
/// Three streams with <c>appendfsync always</c>. A consumer's publishes and its one acknowledgement go in one pipeline.
/// </summary>
internal sealed class Redis(string program, int batch) : Pipeline
{
    private IDatabase _database = null!;

    public override async Task OpenAsync()
    {
        var port = Ports.Free();
        string[] arguments =
        [
            "--bind",
            "127.0.0.1",
            "--port",
            $"{port}",
            "--dir",
            Own(new Scratch()).Root,
            "--appendonly",
            "yes",
            "--appendfsync",
            "always",
            "--save",
            "",
            "--auto-aof-rewrite-percentage",
            "0",
        ];
        Own(await Server.StartAsync(new ProcessStartInfo(program, arguments), "Ready to accept connections"));
        _database = await ConnectAsync(port);
        foreach (var consumer in Enumerable.Range(0, 3))
        {
            await _database.StreamCreateConsumerGroupAsync($"c{consumer}", "group", "0");
            // A blocking read holds its connection. Two readers keep one batch coming while the other is flushed.
            foreach (var reader in new[] { await ConnectAsync(port), await ConnectAsync(port) })
                Repeat(() => RelayAsync(reader, consumer));
        }
    }

    public override Task PublishAsync(int number) => _database.StreamAddAsync("c0", "body", Body.Of(number));

    private async Task<IDatabase> ConnectAsync(int port) =>
        Own(
                await ConnectionMultiplexer.ConnectAsync(
                    $"127.0.0.1:{port},asyncTimeout=60000,syncTimeout=60000,protocol=resp2"
                )
            )
            .GetDatabase();

    private async Task RelayAsync(IDatabase reader, int consumer)
    {
        var read = await reader.ExecuteAsync(
            "XREADGROUP",
            "GROUP",
            "group",
            "worker",
            "COUNT",
            batch,
            "BLOCK",
            1000,
            "STREAMS",
            $"c{consumer}",
            ">"
        );
        if (read.IsNull)
            return;
        var (entries, pipeline, next) = (read[0][1], _database.CreateBatch(), (RedisKey)$"c{consumer + 1}");
        var (ids, sent) = (new RedisValue[entries.Length], new List<Task>());
        for (var i = 0; i < ids.Length; i++)
        {
            (ids[i], var body) = ((RedisValue)entries[i][0], (byte[])entries[i][1][1]!);
            Tally.Handled(consumer, Body.NumberOf(body));
            if (consumer < 2)
                sent.Add(pipeline.StreamAddAsync(next, "body", body));
        }
        sent.Add(pipeline.StreamAcknowledgeAsync($"c{consumer}", "group", ids));
        pipeline.Execute();
        await Task.WhenAll(sent);
    }
}

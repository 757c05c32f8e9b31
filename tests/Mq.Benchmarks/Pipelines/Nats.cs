using System.Diagnostics;
using System.Threading.Channels;
using Mq.Benchmarks.Processes;
using NATS.Client.Core;
using NATS.Client.JetStream;
using NATS.Client.JetStream.Models;

namespace Mq.Benchmarks.Pipelines;

/// <summary>
/// Three JetStream file streams, which confirm without a flush. A consumer publishes a batch at once, then acknowledges
/// all with one message.
/// </summary>
internal sealed class Nats(string program, int batch) : Pipeline
{
    private NatsJSContext _streams = null!;

    public override async Task OpenAsync()
    {
        var port = Ports.Free();
        Own(
            await Server.StartAsync(
                new ProcessStartInfo(
                    program,
                    ["-a", "127.0.0.1", "-p", $"{port}", "-js", "-sd", Own(new Scratch()).Root]
                ),
                "Server is ready"
            )
        );
        _streams = new NatsJSContext(
            Own(
                new NatsConnection(
                    new NatsOpts
                    {
                        Url = $"nats://127.0.0.1:{port}",
                        RequestReplyMode = NatsRequestReplyMode.Direct,
                        RequestTimeout = TimeSpan.FromMinutes(1),
                    }
                )
            )
        );
        foreach (var consumer in Enumerable.Range(0, 3))
        {
            var stream = await _streams.CreateStreamAsync(
                new StreamConfig($"c{consumer}", [$"c{consumer}"]) { Storage = StreamConfigStorage.File }
            );
            var durable = await stream.CreateOrUpdateConsumerAsync(
                new ConsumerConfig("worker")
                {
                    AckPolicy = ConsumerConfigAckPolicy.All,
                    MaxAckPending = 10_000,
                    AckWait = TimeSpan.FromMinutes(5),
                }
            );
            var received = Channel.CreateBounded<INatsJSMsg<byte[]>>(2000);
            Repeat(async () =>
            {
                await foreach (var message in durable.ConsumeAsync<byte[]>(cancellationToken: Stopping))
                    await received.Writer.WriteAsync(message, Stopping);
            });
            InBatches(received.Reader, batch, async messages =>
            {
                messages.ForEach(message => Tally.Handled(consumer, Body.NumberOf(message.Data)));
                if (consumer < 2)
                    await Task.WhenAll(messages.Select(message => SendAsync($"c{consumer + 1}", message.Data!)));
                await messages[^1].AckAsync();
            });
        }
    }

    public override Task PublishAsync(int number) => SendAsync("c0", Body.Of(number));

    private async Task SendAsync(string subject, byte[] body) =>
        (await _streams.PublishAsync(subject, body)).EnsureSuccess();
}

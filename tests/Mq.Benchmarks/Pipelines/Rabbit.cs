using System.Diagnostics;
using System.Threading.Channels;
using Mq.Benchmarks.Processes;
using RabbitMQ.Client;
using RabbitMQ.Client.Events;

namespace Mq.Benchmarks.Pipelines;

/// <summary>
/// Three quorum queues, which flush before they confirm. A consumer publishes a batch at once, then acknowledges all
/// with one frame.
/// </summary>
internal sealed class Rabbit(string program, int batch) : Pipeline
{
    private static readonly BasicProperties Persistent = new() { Persistent = true };
    private static readonly CreateChannelOptions Confirming = new(
        publisherConfirmationsEnabled: true,
        publisherConfirmationTrackingEnabled: true
    );

    private IChannel _publisher = null!;

    public override async Task OpenAsync()
    {
        var factory = new ConnectionFactory { HostName = "127.0.0.1", Port = await StartAsync() };
        _publisher = await Own(await factory.CreateConnectionAsync()).CreateChannelAsync(Confirming);
        foreach (var consumer in Enumerable.Range(0, 3))
        {
            var channel = await Own(await factory.CreateConnectionAsync()).CreateChannelAsync(Confirming);
            await channel.QueueDeclareAsync(
                $"c{consumer}",
                durable: true,
                exclusive: false,
                autoDelete: false,
                new Dictionary<string, object?> { ["x-queue-type"] = "quorum" }
            );
            await channel.BasicQosAsync(0, 2000, global: false);
            var (received, subscriber) = (
                Channel.CreateUnbounded<(ulong Tag, byte[] Body)>(),
                new AsyncEventingBasicConsumer(channel)
            );
            subscriber.ReceivedAsync += (_, delivery) =>
                received.Writer.WriteAsync((delivery.DeliveryTag, delivery.Body.ToArray())).AsTask();
            await channel.BasicConsumeAsync($"c{consumer}", autoAck: false, subscriber);
            InBatches(received.Reader, batch, async messages =>
            {
                messages.ForEach(message => Tally.Handled(consumer, Body.NumberOf(message.Body)));
                if (consumer < 2)
                    await Task.WhenAll(
                        messages.Select(message => SendAsync(channel, $"c{consumer + 1}", message.Body))
                    );
                await channel.BasicAckAsync(messages[^1].Tag, multiple: true);
            });
        }
    }

    public override Task PublishAsync(int number) => SendAsync(_publisher, "c0", Body.Of(number));

    private static Task SendAsync(IChannel channel, string queue, byte[] body) =>
        channel.BasicPublishAsync("", queue, mandatory: false, Persistent, body).AsTask();

    /// <summary>
    /// With a port mapper, ports and folders of its own, so that it meets nothing of an installed service.
    /// </summary>
    private async Task<int> StartAsync()
    {
        var (folder, mapper) = (Own(new Scratch()), Ports.Free());
        Own(
            await Server.StartAsync(
                new ProcessStartInfo("epmd", ["-address", "127.0.0.1", "-port", $"{mapper}", "-d"]),
                "epmd running"
            )
        );
        var port = Ports.Free();
        var start = new ProcessStartInfo(program) { WorkingDirectory = folder.Root };
        (start.Environment["HOME"], start.Environment["ERL_EPMD_PORT"]) = (folder.Root, $"{mapper}");
        foreach (
            var (name, value) in new[]
            {
                ("NODENAME", "benchmark@localhost"),
                ("NODE_IP_ADDRESS", "127.0.0.1"),
                ("NODE_PORT", $"{port}"),
                ("DIST_PORT", $"{Ports.Free()}"),
                ("MNESIA_BASE", folder["data"]),
                ("LOG_BASE", folder["log"]),
                ("ENABLED_PLUGINS_FILE", folder["plugins"]),
                ("CONFIG_FILE", folder["rabbitmq"]),
                ("CONF_ENV_FILE", folder["env"]),
                ("ADVANCED_CONFIG_FILE", folder["advanced.config"]),
                ("SERVER_ADDITIONAL_ERL_ARGS", "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}"),
            }
        )
            start.Environment["RABBITMQ_" + name] = value;
        Own(await Server.StartAsync(start, "completed with"));
        return port;
    }
}

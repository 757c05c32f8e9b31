using System.Text.Json;
using System.Text.Json.Nodes;
using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli.Status;

/// <summary>The queues of a host at one moment, with their rates.</summary>
internal sealed class StatusReading(
    IReadOnlyList<(QueueStatus Status, string? Note)> queues,
    IReadOnlyList<StrandedQueue> stranded,
    RatesAnswer rates
)
{
    public static async Task<StatusReading> TakeAsync(
        HostConnection host,
        string? queue,
        CancellationToken cancellation
    )
    {
        var client = new HttpQueueClient(host);
        return new StatusReading(
            await client.GetStatusAsync(queue, cancellation),
            queue is null ? await client.GetStrandedAsync(cancellation) : [],
            await host.AskAsync(
                HttpMethod.Get,
                new ApiRoute(RatesAnswer.Path, TimeSpan.Zero),
                WireJson.Api.RatesAnswer,
                null,
                cancellation
            )
        );
    }

    public string Text(int width = int.MaxValue)
    {
        var declared = queues.Select(q =>
            QueueCommands.Describe(q.Status, q.Note, rates.Queues.GetValueOrDefault(q.Status.Name), width)
        );
        return string.Join("\n\n", declared.Concat(stranded.Select(queue => Terminal.Escape(queue.ToString()))));
    }

    public JsonArray Json() =>
        [
            .. queues.Select(q =>
            {
                var json = JsonSerializer.SerializeToNode(QueueAnswer.Of(q.Status, q.Note), WireJson.Api.QueueAnswer)!;
                json["rates"] = rates.Queues.TryGetValue(q.Status.Name, out var known)
                    ? JsonSerializer.SerializeToNode(known, WireJson.Api.QueueRates)
                    : null;
                json["bottleneck"] = q.Status.Backlogs() is [var largest, ..] ? largest.Consumer : null;
                return json;
            }),
        ];
}

using System.Text.Json;
using System.Text.Json.Nodes;
using Mq.Commands;
using Mq.Host.Wire;

namespace Mq.Host.Cli.Status;

/// <summary>The queues of a host at one moment, with their rates.</summary>
internal sealed class StatusReading(IReadOnlyList<(QueueStatus Status, string? Note)> queues, RatesAnswer rates)
{
    public static async Task<StatusReading> TakeAsync(HostConnection host, string? queue, CancellationToken cancellation) => new(
        await new HttpQueueClient(host).GetStatusAsync(queue, cancellation),
        await host.AskAsync(HttpMethod.Get, new Route(RatesAnswer.Path, TimeSpan.Zero), WireJson.Api.RatesAnswer, null, cancellation));

    public string Text(int width = int.MaxValue) =>
        string.Join("\n\n", queues.Select(q => QueueCommands.Describe(q.Status, q.Note, rates.Queues.GetValueOrDefault(q.Status.Name), width)));

    public JsonArray Json() => [.. queues.Select(q =>
    {
        var json = JsonSerializer.SerializeToNode(QueueAnswer.Of(q.Status, q.Note), WireJson.Api.QueueAnswer)!;
        json["rates"] = rates.Queues.TryGetValue(q.Status.Name, out var known) ? JsonSerializer.SerializeToNode(known, WireJson.Api.QueueRates) : null;
        json["bottleneck"] = q.Status.Backlogs() is [var largest, ..] ? largest.Consumer : null;
        return json;
    })];
}

using System.Globalization;
using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>Calls the routes that change nothing: status, rates, messages, dead letters and the audit log.</summary>
internal sealed class StatusClient(HostConnection host)
{
    public Task<QueuesAnswer> ListQueuesAsync(CancellationToken cancellation = default) =>
        host.GetAsync(ApiRoute.At("v1/queues"), WireJson.Api.QueuesAnswer, cancellation);

    public Task<QueueAnswer> GetQueueAsync(string queue, CancellationToken cancellation = default) =>
        host.GetAsync(ApiRoute.ForQueue(queue), WireJson.Api.QueueAnswer, cancellation);

    public Task<RatesAnswer> GetRatesAsync(CancellationToken cancellation = default) =>
        host.GetAsync(ApiRoute.At("v1/rates"), WireJson.Api.RatesAnswer, cancellation);

    public Task<MessageAnswer> GetMessageAsync(string queue, MessageId id, CancellationToken cancellation = default) =>
        host.GetAsync(ApiRoute.ForQueue(queue, "messages", id.ToString()), WireJson.Api.MessageAnswer, cancellation);

    public Task<DeadAnswer> ListDeadAsync(
        string queue,
        int max,
        MessageId? after,
        CancellationToken cancellation = default
    )
    {
        var route = ApiRoute
            .ForQueue(queue, "dead")
            .With("max", max.ToString(CultureInfo.InvariantCulture))
            .With("after", after?.ToString());
        return host.GetAsync(route, WireJson.Api.DeadAnswer, cancellation);
    }

    public async Task<SearchPage<MessageReport>> FindAsync(string queue, MessageQuery query, PageOptions page)
    {
        var route = ApiRoute.ForQueue(queue, "messages").WithSearch(query, page);
        return (await host.GetAsync(route, WireJson.Api.FoundAnswer, CancellationToken.None)).ToPage();
    }

    public async Task<SearchPage<MessageId>> FindIdsAsync(string queue, MessageQuery query, PageOptions page)
    {
        var route = ApiRoute.ForQueue(queue, "messages", "ids").WithSearch(query, page);
        return (await host.GetAsync(route, WireJson.Api.FoundIdsAnswer, CancellationToken.None)).ToPage();
    }

    /// <summary>Writes the audit log to <paramref name="output"/> as it comes.</summary>
    public Task DownloadAuditAsync(
        string queue,
        AuditParameters parameters,
        Stream output,
        CancellationToken cancellation = default
    )
    {
        var route = ApiRoute
            .ForQueue(queue, "audit")
            .With("format", parameters.Format)
            .With("consumer", parameters.Consumer)
            .With("since", parameters.Since)
            .WithFlag("errors", parameters.ErrorsOnly)
            .WithFlag("follow", parameters.Follow);
        return host.DownloadAsync(route, output, cancellation);
    }
}

/// <summary>
/// Which audit entries to download, and how. The texts are as the user gave them; the host checks them.
/// </summary>
internal sealed record AuditParameters(string? Format, string? Consumer, string? Since, bool ErrorsOnly, bool Follow);

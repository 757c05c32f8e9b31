using Mq.Client.Http;
using Mq.Client.Wire;

namespace Mq.Client.Publishing;

/// <summary>One queue's route for batches, and the limits that they must fit. Each call makes one try.</summary>
internal sealed class BatchRoute(ApiConnection connection, string queue)
{
    private readonly ApiRoute _batches = ApiRoute.ForQueue(queue, "batches");
    private readonly ApiRoute _limitsRoute = ApiRoute.ForQueue(queue, "limits");
    private volatile PublishLimits? _limits;

    public ApiConnection Connection => connection;

    public string Queue => queue;

    /// <summary>Returns the limits as they were last read, or reads them.</summary>
    public async ValueTask<PublishLimits> GetLimitsAsync(CancellationToken cancellation = default)
    {
        if (_limits is { } known)
            return known;
        try
        {
            var request = new ApiRequest(HttpMethod.Get, _limitsRoute);
            var answer = await connection.SendOnceAsync(request, cancellation).ConfigureAwait(false);
            var limits = connection.Parse(answer, WireJson.Api.LimitsAnswer).ToLimits();
            _limits = limits;
            return limits;
        }
        catch (MqException e) when (e.Error == MqError.OutcomeUnknown)
        {
            // No message has been sent yet.
            throw new MqException(MqError.Unavailable, e.Message, e.InnerException);
        }
    }

    /// <summary>Posts the JSON of <paramref name="count"/> messages.</summary>
    public async Task<Receipt[]> PostAsync(
        ReadOnlyMemory<byte> json,
        int count,
        PublishOptions options,
        CancellationToken cancellation = default
    )
    {
        var route = _batches.WithTimeout(options.Timeout).With("wait", Parameters.Format(options.Wait));
        try
        {
            var request = new ApiRequest(HttpMethod.Post, route, json);
            var answer = await connection.SendOnceAsync(request, cancellation).ConfigureAwait(false);
            return connection.Parse(answer, WireJson.Api.BatchAnswer).ToReceipts(count);
        }
        catch (MqException e) when (e.Error != MqError.Full)
        {
            // The host may have started again, with other limits.
            _limits = null;
            throw;
        }
    }
}

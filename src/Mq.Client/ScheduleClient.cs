using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>Calls the routes of one queue's schedules.</summary>
internal sealed class ScheduleClient(HostConnection host, string queue)
{
    public Task<SchedulesAnswer> ListAsync(CancellationToken cancellation = default) =>
        host.GetAsync(ApiRoute.ForQueue(queue, "schedules"), WireJson.Api.SchedulesAnswer, cancellation);

    public Task SetPausedAsync(string schedule, bool paused, CancellationToken cancellation = default)
    {
        var route = ApiRoute.ForQueue(queue, "schedules", schedule, paused ? "pause" : "resume");
        return host.SendAsync(HttpMethod.Post, route, body: null, cancellation);
    }

    public Task<RunAnswer> RunAsync(string schedule, CancellationToken cancellation = default)
    {
        var route = ApiRoute.ForQueue(queue, "schedules", schedule, "run");
        return host.PostAsync(route, body: null, WireJson.Api.RunAnswer, cancellation);
    }
}

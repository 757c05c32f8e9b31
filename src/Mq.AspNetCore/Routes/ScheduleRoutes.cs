using Microsoft.AspNetCore.Http.HttpResults;
using Mq.AspNetCore.OpenApi;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes that list, pause, resume and run schedules.</summary>
internal static class ScheduleRoutes
{
    public static void MapList(RouteGroupBuilder queue) =>
        queue
            .MapGet("/schedules", ListAsync)
            .WithNameAndSummary("listSchedules", "The schedules, with their next occurrences.");

    public static void MapControls(RouteGroupBuilder queue)
    {
        var schedule = queue.MapGroup("/schedules/{schedule}");
        schedule.MapPost("/pause", PauseAsync).WithNameAndSummary("pauseSchedule", "Stops a schedule from running.");
        schedule
            .MapPost("/resume", ResumeAsync)
            .WithNameAndSummary("resumeSchedule", "Lets a paused schedule go on with its next occurrence.");
        schedule.MapPost("/run", RunAsync).WithNameAndSummary("runSchedule", "Publishes a schedule's message now.");
    }

    private static async Task<SchedulesAnswer> ListAsync(
        string queue,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var status = await queues[queue].GetStatusAsync(cancellation);
        return new SchedulesAnswer(SchedulesAnswer.ByName(status.Schedules));
    }

    private static async Task<NoContent> PauseAsync(string queue, string schedule, ServedQueues queues)
    {
        await queues[queue].PauseScheduleAsync(schedule);
        return TypedResults.NoContent();
    }

    private static async Task<NoContent> ResumeAsync(string queue, string schedule, ServedQueues queues)
    {
        await queues[queue].ResumeScheduleAsync(schedule);
        return TypedResults.NoContent();
    }

    private static async Task<Accepted<RunAnswer>> RunAsync(string queue, string schedule, ServedQueues queues)
    {
        var id = await queues[queue].RunScheduleAsync(schedule);
        return TypedResults.Accepted(uri: (string?)null, new RunAnswer(id.ToString()));
    }
}

using Mq.AspNetCore.Routes.Trends;

namespace Mq.Host.Tests.AspNetCore.Routes.Trends;

public sealed class QueueTrendsTests
{
    private const int Hour = 3600;

    private readonly SimulatedTrends _queue = new(partitions: 2);

    private SimulatedRun First => _queue.Partitions[0];
    private SimulatedRun Second => _queue.Partitions[1];

    [Fact]
    public void A_spike_of_one_second_stays_in_the_day_s_range_for_a_day()
    {
        _queue.Sample(600);
        _queue.Depth = 5000;
        _queue.Sample();
        _queue.Depth = 3;

        _queue.Sample((24 * Hour) - 2);

        var day = _queue.Read("1d");
        Assert.Equal((288, 5000), (day.Points.Count, day.Points[0].Depth));
        Assert.Equal((240, 150), (_queue.Read("1h").Points.Count, _queue.Read("5m").Points.Count));
        _queue.Sample();
        Assert.All(_queue.Read("1d").Points, point => Assert.Equal(3, point.Depth));
    }

    [Fact]
    public void Percentiles_are_those_of_all_messages_of_a_step_in_all_partitions()
    {
        First.Process(94, milliseconds: 10);
        _queue.Sample();
        Second.Process(4, milliseconds: 500);
        _queue.Sample();
        First.Process(1, milliseconds: 2000);
        Second.Process(1, milliseconds: 9000);
        First.FailedAttempts = 6;
        Second.Died = 2;
        _queue.Sample(2);

        var expected = new TrendPoint(SimulatedTrends.Start, Depth: 0, 25, 25, 1.5f, 0.5f, 0.01f, 0.5f, 2);
        Assert.Equal(expected, Assert.Single(_queue.Read("1h").Points));
        var idle = _queue.Read("5m").Points[^1];
        Assert.Equal((0, null), (idle.Completed, idle.P50Seconds));
    }

    [Fact]
    public void A_partition_that_starts_again_from_zero_changes_no_rate()
    {
        _queue.Sample(100, ProcessTenInEach);

        _queue.Partitions[1] = new SimulatedRun();
        _queue.Sample(100, ProcessTenInEach);

        Assert.All(_queue.Read("5m").Points, point => Assert.Equal((20, 20), (point.Accepted, point.Completed)));
    }

    [Fact]
    public void What_a_queue_did_before_it_was_first_sampled_makes_no_rate()
    {
        First.Process(1_000_000);
        _queue.Skip(Hour);

        _queue.Sample(4, ProcessTenInEach);

        Assert.Equal([null, 20, 20], _queue.Read("5m").Points.Select(point => point.Accepted));
    }

    [Fact]
    public void An_unavailable_queue_leaves_a_gap_and_no_spike_after_it()
    {
        _queue.Sample(3, ProcessTenInEach);
        _queue.Skip(60);
        First.Process(1_000_000);
        _queue.Sample(3, ProcessTenInEach);

        var points = _queue.Read("5m").Points;
        Assert.Equal([0, 2, 64, 66], points.Select(point => (point.Time - SimulatedTrends.Start).TotalSeconds));
        Assert.All(points, point => Assert.Equal(20, point.Accepted));
        _queue.Skip(300);
        Assert.Empty(_queue.Read("5m").Points);
    }

    [Fact]
    public void A_machine_that_slept_leaves_a_gap_and_earlier_points_keep_their_times()
    {
        _queue.Sample(3, ProcessTenInEach);

        _queue.SystemClockAhead = TimeSpan.FromHours(8);
        _queue.Sample(3, ProcessTenInEach);

        var day = _queue.Read("1d");
        Assert.Equal([0, 8], day.Points.Select(point => (point.Time - SimulatedTrends.Start).TotalHours));
        Assert.All(day.Points, point => Assert.Equal(20, point.Accepted));
        Assert.Equal(_queue.GetUtcNow(), day.To);
    }

    [Fact]
    public void A_clock_that_is_set_back_and_then_right_again_loses_nothing()
    {
        _queue.Sample(3, ProcessTenInEach);

        _queue.SystemClockAhead = TimeSpan.FromDays(-400);
        _queue.Sample(2, ProcessTenInEach);
        AssertSecondsAgo(5, 3, 1);
        _queue.SystemClockAhead = TimeSpan.Zero;
        _queue.Sample(2, ProcessTenInEach);
        AssertSecondsAgo(7, 5, 3, 1);

        void AssertSecondsAgo(params double[] expected)
        {
            var now = _queue.GetUtcNow().UtcDateTime;
            Assert.Equal(expected, _queue.Read("5m").Points.Select(point => (now - point.Time).TotalSeconds));
        }
    }

    [Fact]
    public void A_consumer_s_times_are_summed_over_the_partitions_and_the_range()
    {
        First.Attempt(waiting: 100, running: 1);
        _queue.Consumers[0] = _queue.Consumers[0] with { OldestReadySeconds = 90 };
        _queue.Sample();
        _queue.Consumers[0] = _queue.Consumers[0] with { OldestReadySeconds = null };
        _queue.Sample(300);
        First.Attempt(waiting: 2, running: 3);
        Second.Attempt(waiting: 4, running: 5);
        _queue.Sample();

        Assert.Equal([new ConsumerTrend("work", 2, 6, 8, 0)], _queue.Read("5m").Consumers);
        Assert.Equal([new ConsumerTrend("work", 3, 106, 9, 90)], _queue.Read("1h").Consumers);
    }

    [Fact]
    public void A_consumer_that_is_removed_is_forgotten_or_counts_on_if_no_sample_saw_that()
    {
        First.Attempt(waiting: 100, running: 1);
        _queue.Sample();
        First.Consumers.Clear();
        First.Attempt(waiting: 2, running: 3);
        _queue.Sample();
        Assert.Equal([new ConsumerTrend("work", 2, 102, 4, 0)], _queue.Read("1d").Consumers);

        var work = _queue.Consumers[0];
        First.Consumers.Clear();
        _queue.Consumers[0] = work with { Name = "other" };
        _queue.Sample();
        _queue.Consumers[0] = work;
        _queue.Sample();
        Assert.Equal([new ConsumerTrend("work", 0, 0, 0, 0)], _queue.Read("1d").Consumers);
    }

    private void ProcessTenInEach()
    {
        First.Process(10);
        Second.Process(10);
    }
}

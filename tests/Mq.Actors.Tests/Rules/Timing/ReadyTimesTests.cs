using System.Runtime.CompilerServices;
using Mq.Rules;

namespace Mq.Tests;

public sealed class ReadyTimesTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void The_earliest_is_within_its_tolerance_in_whatever_order_times_come_and_go(int seed)
    {
        var random = new Random(seed);
        var times = new ReadyTimes();
        var present = new List<long>();
        var now = Micros.Second;
        for (var step = 0; step < 30_000; step++)
        {
            now += random.NextInt64(100 * Micros.Millisecond);
            var chanceToAdd = step < 15_000 ? 0.7 : 0.2;
            if (present.Count == 0 || random.NextDouble() < chanceToAdd)
            {
                // A recovery or a recall adds a time from the past.
                var time = random.Next(10) == 0 ? random.NextInt64(now) : now;
                present.Add(time);
                times.Add(time);
            }
            else
            {
                var time = random.Next(2) == 0 ? present.Min() : present[random.Next(present.Count)];
                present.Remove(time);
                times.Remove(time);
            }

            var earliest = present.Count > 0 ? present.Min() : Micros.Never;
            var tolerance = Math.Max(10 * Micros.Millisecond, (now - earliest) / 100);
            Assert.InRange(times.Earliest, earliest - tolerance, earliest);
        }
    }

    [Fact]
    public void A_million_times_over_a_year_need_a_few_thousand_cohorts()
    {
        var times = new ReadyTimes();

        for (var i = 0; i < 1_000_000; i++)
            times.Add(i * 30L * Micros.Second);

        Assert.InRange(times.CohortCount, 1, 3000);
        Assert.Equal(0, times.Earliest);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0L)]
    [InlineData((1L << 32) - 1)]
    [InlineData(8 * 365 * 86_400 * Micros.Second)]
    public void A_cell_holds_its_ready_time_within_its_three_words(long? readyAfter)
    {
        var cell = new DeliveryCell { ReadyAfter = readyAfter };

        Assert.Equal(readyAfter, cell.ReadyAfter);
        Assert.Equal(24, Unsafe.SizeOf<DeliveryCell>());
    }
}

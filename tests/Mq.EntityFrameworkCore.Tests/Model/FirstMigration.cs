using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Migrations;

namespace Mq.EntityFrameworkCore.Tests.Model;

/// <summary>The migration that EF Core's tools would write with a design-time factory.</summary>
[DbContext(typeof(ShopDb))]
[Migration("1_First")]
public sealed class FirstMigration : Migration
{
    protected override void Up(MigrationBuilder migrationBuilder)
    {
        var options = new DbContextOptionsBuilder().UseMqOutbox();
        using var db = new ShopDb((migrationBuilder.IsSqlite() ? options.UseSqlite() : options.UseNpgsql()).Options);
        var model = db.GetService<IDesignTimeModel>().Model.GetRelationalModel();
        migrationBuilder.Operations.AddRange(
            db.GetService<IMigrationsModelDiffer>().GetDifferences(source: null, model)
        );
    }
}

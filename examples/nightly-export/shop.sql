create table customers (id integer primary key, name text not null);
create table orders (id integer primary key, customer integer references customers);
create table "Gift cards" (code text primary key, cents bigint not null);

insert into customers values (1, 'Li'), (2, 'Mohamed');
insert into orders values (1, 1), (2, 1), (3, 2);
insert into "Gift cards" values ('WELCOME', 500);
